import copy
import json
import random
from dataclasses import replace

import pytest

import crucible_runtime as rt
from tests.fuzz.mutator import Mutator
from tests.support.charts import chart, history, on, state

EVENTS = ["power", "play", "louder", "mute", "zoom"]
SAVED = {
    "machine": "player",
    "current": "muted",
    "configuration": ["muted", "large"],
    "context": {"n": [1]},
    "historyShallow": {"on": "playing", "sound": "high"},
    "historyDeep": {"on": ["muted", "large"]},
    "status": 0,
    "pending": {
        "timers": ["player:large:after:0"],
        "services": ["player:playing:invoke:0"],
        "actors": ["player:playing:actor:1"],
    },
    "snapshotVersion": 1000,
    "machineId": "p-1",
    "machineVersion": "2.0",
}


def restore(machine, document, **options):
    return machine.restore(rt.Snapshot.from_json(json.dumps(document)), **options)


def test_the_wire_format(player):
    instance = player.cast({"n": [1]})
    assert instance.fire_seq([*EVENTS, "power", "power"])
    assert json.loads(instance.snapshot().to_json()) == SAVED


def test_what_is_empty_is_left_out(review):
    assert review.resume("published").snapshot().to_dict() == {
        "machine": "doc",
        "current": "published",
        "configuration": ["published"],
        "context": None,
        "status": 1,
        "pending": {},
        "snapshotVersion": 1000,
    }


def test_restore_runs_nothing_and_remembers(player):
    instance = restore(player, SAVED)
    assert (instance.context, instance.start.effects) == ({"n": [1]}, ())
    assert [(type(e), e.id) for e in instance.resume_effects()] == [
        (rt.StartService, "player:playing:invoke:0"),
        (rt.SpawnActor, "player:playing:actor:1"),
        (rt.ScheduleAfter, "player:large:after:0"),
    ]
    assert instance.fire("mute").configuration == ("high", "large")


def test_a_restored_instance_continues_identically(player):
    rng, instance = random.Random(1), player.cast()
    twin = player.cast()
    for _ in range(300):
        twin = restore(player, twin.snapshot().to_dict())
        event = rng.choice(EVENTS)
        ours, theirs = instance.fire(event), twin.fire(event)
        assert (ours.trace, ours.effects) == (theirs.trace, theirs.effects)


def test_integer_names():
    machine = chart(
        state(5, history(9, deep=True), state(1, on(0, 0)), state(0), on(1, 2)),
        state(2, on(1, 9)),
    ).quench()
    instance = machine.cast()
    instance.fire(0)
    assert restore(machine, instance.snapshot().to_dict()).state == 0
    instance.fire(1)
    saved = instance.snapshot().to_dict()
    assert (saved["current"], saved["configuration"]) == (2, [2])
    assert (saved["historyShallow"], saved["historyDeep"]) == ({"5": 0}, {"5": [0]})
    assert restore(machine, saved).fire(1).state == 0
    with pytest.raises(rt.SnapshotError, match="no state '2'; did you mean 2"):
        restore(machine, {"machine": "m", "current": "2"})


def test_what_go_and_later_versions_add_is_accepted(player):
    document = SAVED | {
        "snapshotVersion": 1007,
        "historyShallow": {"playing": "muted", "sound": "high"},
        "pending": {"timers": None, "alarms": {"a": 1}},
        "journal": [{"step": 1}],
    }
    snapshot = rt.Snapshot.from_dict(document)
    assert snapshot.to_dict()["journal"] == [{"step": 1}]
    assert player.restore(snapshot).snapshot().to_dict() == SAVED
    assert restore(player, {"machine": "player", "current": "off"}).state == "off"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("holder", [bytes, memoryview])
def test_bytes_are_read(encoding, holder):
    data = holder(json.dumps(SAVED).encode(encoding))
    assert rt.Snapshot.from_json(data).to_dict() == SAVED


def test_a_snapshot_in_memory_needs_no_codec(review):
    context = object()
    snapshot = review.cast(context).snapshot()
    assert review.restore(snapshot).context is context
    with pytest.raises(rt.SnapshotError, match="'doc' cannot be saved: context is a"):
        snapshot.to_json()


def test_instances_of_one_snapshot_share_no_context(player):
    snapshot = rt.Snapshot.from_dict(copy.deepcopy(SAVED))
    player.restore(snapshot).context["n"].append(2)
    assert player.restore(snapshot).context == {"n": [1]}


@pytest.mark.parametrize("version", [999, 2000])
def test_another_major_is_refused(player, version):
    with pytest.raises(rt.SnapshotVersionError) as caught:
        rt.Snapshot.from_dict(SAVED | {"snapshotVersion": version, "current": {}})
    assert (caught.value.got, caught.value.want) == (version, 1000)
    with pytest.raises(rt.SnapshotVersionError):
        player.restore(replace(player.cast().snapshot(), snapshot_version=version))


def test_the_machine_version_is_checked_on_request(player):
    old = SAVED | {"machineVersion": "1.0"}
    assert restore(player, old).state == "muted"
    assert restore(player, SAVED, require_version=True).state == "muted"
    with pytest.raises(rt.SnapshotVersionError) as caught:
        restore(player, old, require_version=True)
    assert (caught.value.got, caught.value.want) == ("1.0", "2.0")


@pytest.mark.parametrize(
    "change, message",
    [
        ({"machine": "radio"}, "of machine 'radio', not of 'player'"),
        ({"configuration": ["muted", "huge"]}, "no state 'huge'"),
        ({"configuration": ["muted"]}, "no leaf in region 'video'"),
        ({"configuration": ["muted", "large", "off"]}, "cannot be active"),
        ({"configuration": ["muted", "playing"]}, "'playing' is not a leaf"),
        ({"configuration": "muted"}, "'configuration' must be a list of states"),
        ({"configuration": [], "current": None}, "no 'configuration'"),
        ({"current": "off"}, "'off' is not in its 'configuration'"),
        ({"current": True}, "'current' must be a state"),
        ({"status": 3}, "'status' must be"),
        ({"histLimit": -1}, "'histLimit' must be"),
        ({"pending": {"timers": [1]}}, "'pending' must be"),
        ({"traces": [{"fromState": {}}]}, "'fromState' of a trace"),
        ({"context": float("nan")}, "NaN is not a JSON value"),
    ],
)
def test_a_bad_snapshot_is_refused_by_name(player, change, message):
    with pytest.raises(rt.SnapshotError, match=message):
        restore(player, SAVED | change)


@pytest.mark.parametrize(
    "text",
    ["", "{", "[]", "{}", b"\xff\xfe\xfd", "[" * 100_000, "1" * 5000, None, SAVED],
    ids=lambda text: repr(text)[:12],
)
def test_what_is_no_snapshot_is_refused(player, text):
    with pytest.raises(rt.SnapshotError):
        rt.Snapshot.from_json(text)
    with pytest.raises(rt.SnapshotError, match="restore takes a Snapshot"):
        player.restore(text)


def test_a_mutated_snapshot_is_refused_or_gives_a_legal_instance(player):
    rng = Mutator(2)
    regions = [(a, v) for a in ("low", "high", "muted") for v in ("small", "large")]
    legal = {("off",), ("menu",), ("gone",), *regions}
    source, restored = player.cast({"n": [1]}, history=2), 0
    for _ in range(1000):
        source.fire(rng.choice(EVENTS))
        document = source.snapshot().to_dict()
        data = rng.json(document, player.states).encode()
        if rng.random() < 0.2:
            data = rng.bytes(data)
        try:
            instance = player.restore(rt.Snapshot.from_json(data))
        except rt.SnapshotError:
            continue
        restored += 1
        restore(player, json.loads(instance.snapshot().to_json()))
        assert instance.configuration in legal
        for event in ["power", "mute", "power", "mute", "mute"]:
            assert instance.fire(event).configuration in legal
    assert 100 < restored < 900

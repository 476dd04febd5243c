"""History records that the chart has outgrown, and those of parallel states."""

import json

import pytest

import crucible_gen
import crucible_runtime as rt


@pytest.mark.parametrize("leaves", [["removed"], ["off"], ["muted"], ["playing"], []])
def test_a_deep_record_that_does_not_fit_gives_the_default(player, leaves):
    saved = {"machine": "player", "current": "off", "historyDeep": {"on": leaves}}
    instance = player.restore(rt.Snapshot.from_dict(saved))
    assert instance.fire("power").configuration == ("menu",)


@pytest.mark.parametrize(
    "child, leaf",
    [("high", "high"), ("removed", "low"), ("menu", "low"), ("last_volume", "low")],
)
def test_a_shallow_record_that_does_not_fit_gives_the_default(player, child, leaf):
    saved = {
        "machine": "player",
        "configuration": ["muted", "small"],
        "historyShallow": {"sound": child},
    }
    assert player.restore(rt.Snapshot.from_dict(saved)).fire("mute").state == leaf


@pytest.mark.parametrize("kind, leaf", [("deep", "two"), ("shallow", "one")])
def test_the_record_of_a_parallel_state(tmp_path, kind, leaf):
    states = {"one": {"on": {"next": "two"}}, "two": {}, "three": {}}
    lane = {"initial": "one", "states": states}
    past = {"type": "history", "history": kind, "target": "left.three"}
    both = {"left": lane, "right": lane, "past": past}
    chart = {
        "id": "m",
        "initial": "off",
        "states": {
            "off": {"on": {"back": "on.past", "start": "on"}},
            "on": {"type": "parallel", "states": both, "on": {"stop": "off"}},
        },
    }
    (tmp_path / "m.json").write_text(json.dumps(chart))
    machine = crucible_gen.load(tmp_path / "m.json").quench()
    instance = machine.cast()
    instance.fire_seq(["start", "next", "stop"])
    again = machine.restore(rt.Snapshot.from_json(instance.snapshot().to_json()))
    leaves = (f"on.left.{leaf}", f"on.right.{leaf}")
    assert again.fire("back").configuration == leaves
    assert instance.fire("back").configuration == leaves

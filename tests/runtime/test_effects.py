"""The built-in effects, their envelopes and the registry."""

import copy
import json
import pickle
from dataclasses import dataclass
from decimal import Decimal

import pytest

import crucible_runtime as rt
from tests.support.charts import chart, on, ref, state

SRC = {"name": "charge", "params": {"tries": [1, 2]}}
WORK = {"input": {"n": 1}, "onDone": "ok", "onError": "", "state": "busy"}
EXPECTED = [
    ("sendTo", {"targetId": "t", "event": 0}),
    ("forwardEvent", {"systemId": "s"}),
    ("sendParent", {"event": "up"}),
    ("respondToSender", {"event": "back", "data": {"n": 1}}),
    ("spawnActor", {"id": "k", "src": {"name": "kid"}}),
    (
        "scheduleAfter",
        {"id": "m:busy:after:0", "delay": 0, "event": "stop", "state": "busy"},
    ),
    ("startService", {"id": "m:busy:invoke:0", "src": SRC, **WORK}),
    ("spawnActor", {"id": "child", "src": SRC, "systemId": "sys", **WORK}),
    ("cancelScheduled", {"id": "m:busy:after:0"}),
    ("stopService", {"id": "m:busy:invoke:0"}),
    ("stopActor", {"id": "child"}),
]


@pytest.fixture(scope="module")
def effects():
    actions = [
        ref("crucible.sendTo", target="t", event=0),
        ref("crucible.forwardTo", systemId="s"),
        ref("crucible.sendParent", event="up"),
        ref("crucible.respond", event="back", data={"n": 1}),
        ref("crucible.spawn", src="kid", id="k"),
    ]
    service = {"src": SRC, "input": {"n": 1}, "onDone": "ok"}
    child = service | {"kind": 1, "id": "child", "systemId": "sys"}
    machine = chart(
        state("idle", on("go", "busy", effects=actions)),
        state("busy", on("stop", "idle", after=0), invoke=[service, child]),
    ).quench({"charge": print})
    return machine.cast().fire_seq(["go", "stop"]).effects


def test_all_ten_kinds_have_the_specified_envelopes(effects):
    assert [effect.to_envelope() for effect in effects] == [
        {"kind": f"crucible.{kind}", "payload": payload} for kind, payload in EXPECTED
    ]
    assert len({effect.kind for effect in effects}) == 10


def test_they_come_back_from_json_equal(effects):
    registry = rt.EffectRegistry()
    for effect in effects:
        back = registry.decode(json.loads(json.dumps(registry.encode(effect))))
        assert back == effect and hash(back) == hash(effect)
        assert copy.deepcopy(effect) == pickle.loads(pickle.dumps(effect)) == effect
        registry.check_dispatchable(back)
    assert rt.StopActor(id="a") != rt.StopService(id="a")


def test_they_are_immutable_all_the_way_down(effects):
    start = effects[6]
    with pytest.raises(AttributeError, match="immutable"):
        start.id = "other"
    with pytest.raises(TypeError, match="copy it"):
        start.src["params"]["tries"].append(3)
    with pytest.raises(TypeError, match="copy it"):
        start.input["n"] = 2
    start.to_envelope()["payload"]["src"]["params"]["tries"].append(3)
    assert start.src == SRC


def test_their_constructors_check_field_names():
    assert repr(rt.StopActor(id="a")) == "StopActor(id='a')"
    with pytest.raises(TypeError, match="needs 'id'"):
        rt.StopActor()
    with pytest.raises(TypeError, match="no field 'name'"):
        rt.StopActor(id="a", name="b")


@dataclass(frozen=True)
class Refund:
    amount: Decimal


def test_an_unknown_kind_is_kept_and_refused_at_dispatch():
    registry = rt.EffectRegistry()
    envelope = {"kind": "refund", "payload": {"amount": "1.50"}, "meta": {"a": [1]}}
    unknown = registry.decode(envelope)
    assert isinstance(unknown, rt.UnknownEffect) and unknown.kind == "refund"
    assert registry.encode(unknown) == registry.encode(envelope) == envelope
    for effect in (unknown, envelope):
        with pytest.raises(rt.UnknownEffectKindError) as caught:
            registry.check_dispatchable(effect)
        assert caught.value.kind == "refund"
    registry.check_dispatchable("a value with no kind")


def test_a_registered_kind():
    registry, refund = rt.EffectRegistry(), Refund(Decimal("1.50"))
    with pytest.raises(rt.EnvelopeError, match="Refund is not a registered"):
        registry.encode(refund)
    with pytest.raises(TypeError, match="the kind as a string, then a class"):
        registry.register(Refund, "refund")
    registry.register("refund", Refund)
    envelope = {"kind": "refund", "payload": {"amount": "1.50"}}
    assert (registry.encode(refund), registry.decode(envelope)) == (envelope, refund)
    registry.check_dispatchable(refund)
    with pytest.raises(rt.EnvelopeError, match="payload.amount should be Decimal"):
        registry.encode(Refund("1.50"))
    assert isinstance(rt.EffectRegistry().decode(envelope), rt.UnknownEffect)


def test_a_kind_with_its_own_codec_replaces_the_old_one():
    class Pair:
        encode = staticmethod(lambda number: [number.real, number.imag])
        decode = staticmethod(lambda pair: complex(*pair))

    registry = rt.EffectRegistry()
    registry.register("z", Refund)
    registry.register("z", complex, codec=Pair())
    assert registry.encode(1 + 2j) == {"kind": "z", "payload": [1, 2]}
    assert registry.decode({"kind": "z", "payload": [1, 2]}) == 1 + 2j
    with pytest.raises(rt.EnvelopeError, match="Refund is not a registered"):
        registry.encode(Refund(Decimal(1)))


@pytest.mark.parametrize(
    "kind, payload, message",
    [
        ("stopActor", [], "not an object"),
        ("stopActor", {}, "needs 'id'"),
        ("stopActor", {"id": 5}, "'id' cannot be 5"),
        ("stopActor", {"id": None}, "'id' cannot be null"),
        ("scheduleAfter", {"id": "a", "delay": "1s", "event": "e"}, "'delay' cannot"),
        ("startService", {"id": "a", "src": "charge"}, "'src' cannot"),
        ("startService", {"id": "a", "src": {}}, "'src' has no name"),
    ],
)
def test_a_corrupt_payload_is_refused(kind, payload, message):
    with pytest.raises(rt.EnvelopeError, match=message):
        rt.EffectRegistry().decode({"kind": f"crucible.{kind}", "payload": payload})


@pytest.mark.parametrize("envelope", [None, {}, {"kind": 1}])
def test_an_envelope_needs_a_kind(envelope):
    with pytest.raises(rt.EnvelopeError, match="needs a 'kind'"):
        rt.EffectRegistry().decode(envelope)

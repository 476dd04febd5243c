"""Binding, casting, resuming, requirements and planning."""

import types

import pytest

import crucible_runtime as rt
from examples.washer import behaviors, washer_machine
from tests.support.charts import always, chart, history, on, ref, state


def test_every_public_name_is_there():
    assert [name for name in rt.__all__ if not hasattr(rt, name)] == []
    assert set(rt.__all__) <= set(dir(rt))
    assert not hasattr(rt, "Snapshoot")


def test_a_machine_describes_its_chart(player):
    assert (player.name, player.id, player.version) == ("player", "p-1", "2.0")
    assert player.states[:5] == ("off", "on", "menu", "playing", "sound")
    assert set(player.events) == {"power", "scrap", "play", "louder", "mute", "zoom"}
    assert list(player.services) == ["stream"]
    assert '"player"' in player.to_json()
    assert repr(player) == "<Machine 'player'>"


class Methods:
    def add_load(self, context, event):
        return behaviors.add_load(context, event)

    count_rinse = needs_rinse = door = staticmethod(lambda *args, **params: None)


BY_CHART_NAME = {
    "addLoad": behaviors.add_load,
    "countRinse": behaviors.count_rinse,
    "needsRinse": behaviors.needs_rinse,
    "door": behaviors.door,
    "extra": "is ignored",
}


@pytest.mark.parametrize(
    "source",
    [behaviors, Methods(), BY_CHART_NAME, types.MappingProxyType(BY_CHART_NAME)],
)
def test_behaviors_come_from_a_module_an_object_or_a_mapping(source):
    instance = washer_machine.quench(source, context_type=washer_machine.Context).cast()
    instance.fire("load", 2.5)
    assert instance.context == washer_machine.Context(load_kg=2.5)


def test_all_unbound_names_are_reported_together():
    with pytest.raises(rt.BindingError) as caught:
        washer_machine.quench({"addLoad": behaviors.add_load, "door": 3})
    assert set(caught.value.unbound) == {
        ("action", "door"),
        ("assign", "countRinse"),
        ("guard", "needsRinse"),
    }
    assert "'door': its value, of type int, cannot be called" in str(caught.value)
    with pytest.raises(rt.BindingError, match=r"'needsRinse': no needs_rinse\(\)"):
        washer_machine.quench()


def test_the_default_context_is_fresh_for_each_instance(washer, review):
    plain = washer_machine.quench(behaviors)
    assert plain.cast().context == {"load_kg": 0.0, "rinses": 0}
    assert plain.cast().context is not plain.cast().context
    assert washer.cast().context == washer_machine.Context()
    assert washer.cast(None).context is None
    assert review.cast().context is None


def test_cast_enters_and_settles():
    machine = chart(
        state("a", always("b"), onEntry="hello"), state("b", onEntry="hello")
    ).quench({"hello": lambda context, event: (context, event.name)})
    first, second = machine.cast(1), machine.cast(2)
    assert (first.state, first.start.entered) == ("b", ("a", "b"))
    assert first.start.effects == ((1, "crucible.start"),) * 2
    assert second.start.effects == ((2, "crucible.start"),) * 2


def test_cast_in_a_state_enters_its_ancestors(washer):
    start = washer.cast(state="rinsing").start
    assert start.entered == ("running", "rinsing")
    assert start.effects == (behaviors.SetDoor(True),)
    assert washer.cast(state="where_it_was").state == "washing"
    assert washer.cast().state == "idle"
    with pytest.raises(rt.UnknownStateError, match="did you mean 'rinsing'"):
        washer.cast(state="rinsin")


def test_resume_runs_nothing(washer, player):
    instance = washer.resume("washing")
    assert (instance.state, instance.start.effects) == ("washing", ())
    assert player.resume(["large", "low"]).configuration == ("low", "large")
    assert chart(state(1), state(0)).quench().resume(0).state == 0


@pytest.mark.parametrize(
    "leaves, reason",
    [
        ([], "it is empty"),
        ("on", "'on' is not a leaf"),
        ("last", "'last' is not a leaf"),
        ("low", "no leaf in region 'video'"),
        (["off", "menu"], "cannot be active with the others"),
        (["low", "high", "small"], "cannot be active with the others"),
        (["off", "off"], "names a leaf twice"),
    ],
)
def test_resume_refuses_an_illegal_configuration(player, leaves, reason):
    with pytest.raises(rt.IllegalConfigurationError, match=reason):
        player.resume(leaves)


@pytest.mark.parametrize("name", ["nowhere", None, b"off", "audio"])
def test_resume_names_an_unknown_state(player, name):
    with pytest.raises(rt.UnknownStateError) as caught:
        player.resume(name)
    assert caught.value.state == name


@pytest.fixture(scope="module")
def demanding():
    needs = [ref("signed"), ref("above", limit=10)]
    return chart(state("a"), state("b", meta={"crucible.py/requires": needs})).quench(
        {
            "signed": lambda context, event: context["signed"],
            "above": lambda context, event, limit: context["total"] > limit,
        }
    )


def test_assay_checks_requirements(demanding):
    assert demanding.requirements("a") == ()
    assert demanding.requirements("b") == ("signed", "above")
    demanding.assay("a", None)
    demanding.assay("b", {"signed": True, "total": 11})
    bad = {"signed": False, "total": 10}
    for collect_all, failures in [(False, ("signed",)), (True, ("signed", "above"))]:
        with pytest.raises(rt.AssayError, match="'b' requires 'signed'") as caught:
            demanding.assay("b", bad, collect_all=collect_all)
        assert caught.value.failures == failures


def test_a_requirement_that_raises_is_a_guard_error(demanding):
    with pytest.raises(rt.GuardError) as caught:
        demanding.assay("b", {"signed": True})
    assert (caught.value.behavior, caught.value.step.outcome) == ("above", "guardPanic")
    assert isinstance(caught.value.__cause__, KeyError)


def test_plan_path_is_shortest_and_honours_guards(review):
    path = review.plan_path("draft", "published", {"reviewer": "ann"})
    assert path == ("submit", "approve", "publish")
    assert review.plan_path("draft", "draft") == ()
    with pytest.raises(rt.NoPathError, match="from 'draft' to 'published'"):
        review.plan_path("draft", "published", {"reviewer": None})
    with pytest.raises(rt.UnknownStateError):
        review.plan_path("draft", "nowhere")


def test_plan_path_goes_into_regions(player):
    assert player.plan_path("off", "high") == ("power", "play", "louder")
    assert player.plan_path("large", "gone") == ("power", "scrap")
    assert player.plan_path("off", "on") == ("power",)
    with pytest.raises(rt.NoPathError, match="limit of 2 configurations"):
        player.plan_path("off", "high", limit=2)


def test_plan_path_follows_history_defaults_and_avoids_endless_loops():
    machine = chart(
        state("a", on("spin", "x"), on("go", "h")),
        state("x", always("y")),
        state("y", always("x")),
        state("b", history("h", default="b2"), state("b1"), state("b2")),
    ).quench()
    assert machine.plan_path("a", "b2") == ("go",)

"""`enabled_events` and `plan_path` on charts that they cannot fire blindly."""

from tests.support.charts import always, chart, on, state, wildcard


def test_a_guard_that_needs_data_only_rules_its_own_event_out():
    machine = chart(
        state("a", on("pay", "b", guards="enough"), on("skip", "b")), state("b")
    ).quench({"enough": lambda context, event: event.data["sum"] > 0})
    assert machine.cast().enabled_events() == machine.plan_path("a", "b") == ("skip",)


def test_a_path_starts_once_its_source_has_settled_and_may_use_a_wildcard():
    machine = chart(
        state("a", always("b")), state("b", wildcard("c")), state("c")
    ).quench()
    assert machine.plan_path("a", "b") == ()
    assert machine.cast().fire_seq(machine.plan_path("a", "c")).steps[-1].state == "c"

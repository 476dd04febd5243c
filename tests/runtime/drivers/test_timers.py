from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, cancel, final, forge, on, ref, region, state


def ms(count):
    return timedelta(milliseconds=count)


def say(word):
    return ref("say", word=word)


BEHAVIORS = {
    "say": lambda context, event, *, word: word,
    "fail": lambda context, event: 1 / 0,
}
NESTED = forge(
    "m",
    state(
        "outer",
        after("1s", to="late", do=say("outer")),
        state(
            "a", after("300ms", to="b", do=say("a")), on("again", to="a", reenter=True)
        ),
        state("b", after("300ms", do=say("b")), on("back", to="a")),
        on("off", do=cancel("m:outer:after:0")),
        entry=say("start"),
    ),
    final("late"),
).quench(BEHAVIORS)


def test_each_timer_fires_at_its_own_time_and_once(hosts):
    clock, seen = rt.FakeClock(), []
    host = hosts(
        NESTED.cast(),
        clock=clock,
        on_effect=lambda e: seen.append((e, clock.now() // 10**6)),
    )
    host.advance(ms(5000))
    assert seen == [("start", 0), ("a", 300), ("b", 600), ("outer", 1000)]
    assert (host.instance.state, clock.now()) == ("late", 5 * 10**9)


def test_entering_again_starts_the_wait_again_but_not_the_parents(hosts):
    host = hosts(NESTED.cast())
    for _ in range(3):
        host.advance(ms(299))
        assert host.send("again").entered == ("a",)
    host.advance(ms(103))
    assert hosts.effects == ["start", "outer"]


def test_the_cancel_action_cancels(hosts):
    host = hosts(NESTED.cast())
    host.send("off")
    host.advance(ms(5000))
    assert host.instance.state == "b"


def test_a_timer_that_came_due_in_an_earlier_visit_is_dropped():
    clock, seen = rt.FakeClock(), []
    machine = forge(
        "m",
        state(
            "a",
            after("1s", to="b"),
            on("stall", do=say("stall")),
            on("again", to="a", reenter=True),
        ),
        state("b"),
    ).quench(BEHAVIORS)

    def handler(effect):
        clock.advance(ms(1000))  # due, and waiting behind the event sent next
        host.send("again")

    host = rt.Host(
        machine.cast(), clock=clock, on_effect=handler, inspector=seen.append
    )
    host.send("stall")
    assert host.instance.state == "a"
    assert [i.event.name for i in seen if i.phase == "dropped"] == ["after.a.1s"]
    host.advance(ms(1000))
    assert host.instance.state == "b"


def test_timers_due_together_fire_in_the_order_that_they_were_armed(hosts):
    regions = [region(r, state(r, after("1s", do=say(r)))) for r in "zyx"]
    hosts(forge("m", state("p", *regions)).quench(BEHAVIORS).cast()).advance(ms(1000))
    assert hosts.effects == ["z", "y", "x"]


@pytest.mark.parametrize("times_saved", [1, 2])
def test_a_restored_timer_has_as_long_left_as_it_had(hosts, times_saved):
    host = hosts(NESTED.cast())
    host.advance(ms(400))
    for _ in range(times_saved):
        host = hosts.restore(NESTED, host.snapshot())
    hosts.effects.clear()
    host.advance(ms(599))
    assert (host.instance.state, hosts.effects) == ("b", ["b"])
    host.advance(ms(1))
    assert (host.instance.state, hosts.effects) == ("late", ["b", "outer"])


def test_a_timer_that_has_fired_is_not_restored(hosts):
    host = hosts(NESTED.cast())
    host.advance(ms(700))
    restored = hosts.restore(NESTED, host.snapshot())
    assert list(restored.actor().timers) == ["m:outer:after:0"]


def test_with_catch_up_the_time_between_counts(hosts):
    clock = rt.FakeClock()
    saved = hosts(NESTED.cast()).snapshot()
    clock.advance(ms(900))
    host = hosts.restore(NESTED, saved, clock=clock, catch_up=True)
    host.advance(ms(100))
    assert hosts.effects == ["start", "a", "outer"]


def test_an_instance_that_was_not_just_cast_gets_its_active_states_timers(hosts):
    moved = NESTED.cast()
    moved.fire("after.a.300ms")
    plain = hosts.restore(NESTED, moved.snapshot())
    for host in hosts(moved), hosts(NESTED.resume("b")), plain:
        assert sorted(host.actor().timers) == ["m:b:after:0", "m:outer:after:0"]


def test_an_error_in_a_timers_step_is_reported_and_the_host_goes_on(hosts):
    chart = forge(
        "m", state("a", after("1s", do="fail"), after("2s", to="b")), state("b")
    )
    host = hosts(chart.quench(BEHAVIORS).cast())
    host.advance(ms(2000))
    assert [type(error) for error in hosts.taken_errors()] == [rt.ActionError]
    assert host.instance.state == "b"


def test_timers_with_no_delay_cannot_hang_a_fake_clock():
    host = rt.Host(
        forge("m", state("a", after("0s", to="a", reenter=True))).quench().cast(),
        clock=rt.FakeClock(),
    )
    with pytest.raises(RuntimeError, match="no delay"):
        host.advance(ms(1))


def test_a_scheduler_alone():
    instance, clock = NESTED.cast(), rt.FakeClock()
    scheduler = rt.Scheduler(instance, clock)
    scheduler.absorb(instance.start.effects)
    assert scheduler.pending == {"m:outer:after:0": 10**9, "m:a:after:0": 3 * 10**8}
    clock.advance(ms(300))
    scheduler.absorb(instance.fire("again").effects)
    assert scheduler.tick() == []
    clock.advance(ms(300))
    assert [step.state for step in scheduler.tick()] == ["b"]
    assert "m:b:after:0" in scheduler.pending
    scheduler.close()
    assert clock.pending == 0


@pytest.mark.parametrize("driver", [rt.Host, rt.Scheduler, rt.ActorSystem])
@pytest.mark.parametrize("clock", [rt.FakeClock, print])
def test_what_is_not_a_clock_is_refused_before_any_timer(driver, clock):
    instance = forge("m", state("a")).quench().cast()
    with pytest.raises(TypeError, match=r"such as FakeClock\(\)"):
        driver(instance, clock=clock)

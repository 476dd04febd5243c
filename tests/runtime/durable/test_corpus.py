"""A runner that is recovered after every step, against recorded results and a `Host`.

A sample of each corpus is run. With CRUCIBLE_SEEDS set, all of it is.
"""

import json
import os
import random
from datetime import timedelta
from functools import cache

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    final,
    forge,
    history,
    invoke_actor,
    on,
    respond,
    send_parent,
    send_to,
    spawn,
    spawn_all,
    state,
    stop_actor,
)
from crucible_runtime import durable
from tests.support import corpus
from tests.support.charts import envelopes, load, shared

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "1")))
INTERVALS = (1, 3, 100)
SECOND = timedelta(seconds=1)


def sample(cases, stride):
    return cases if "CRUCIBLE_SEEDS" in os.environ else cases[::stride]


class Phoenix:
    """Has the methods of a host, and keeps nothing but its store from one to the next."""

    def __init__(self, machine, every, *context, **options):
        self.clock, self.effects, self.errors = rt.FakeClock(), [], []
        self.runner = durable.Runner(
            machine,
            durable.open_store("memory:"),
            clock=self.clock,
            checkpoint_every=every,
            on_effect=self.effects.append,
            on_error=self.errors.append,
            **options,
        )
        self._rise(self.runner.start("a", *context))

    def _rise(self, old):
        self.handle = self.runner.recover("a")
        self.instance = self.handle.instance
        if self.handle.step_count == old.step_count:  # or a timer had no delay
            assert self.handle.snapshot().to_json() == old.snapshot().to_json()

    def send(self, event, to=None):
        step = self.handle.fire(event, to=to)
        self._rise(self.handle)
        return step

    def advance(self, span):
        """One deadline at a time."""
        end = self.clock.now() + span // timedelta(microseconds=1) * 1000
        while due := self.runner.store.due(self.runner.machine.name, end, 1):
            self._move_to(due[0][1].due)
            self.handle.tick()
            self._rise(self.handle)
            assert self.runner.store.due(self.runner.machine.name, end, 1) != due
        self._move_to(end)

    def _move_to(self, time):
        self.clock.advance(timedelta(microseconds=(time - self.clock.now()) // 1000))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.runner.close()


@cache
def idler():
    return forge("idler", state("idle")).quench()


def interval(name):
    return random.Random(name).choice(INTERVALS)


@pytest.mark.parametrize(
    "case", sample(corpus.cases("crucible"), 30), ids=lambda case: case["name"]
)
def test_a_case_of_the_go_kernel(case):
    """It recorded the kernel alone, so services, timers and children do nothing."""
    machine = load(case["machine"]).quench(corpus.BEHAVIORS)
    every = interval(case["name"])
    options = {"defer": True, "actors": {"child": idler()}}
    with Phoenix(machine, every, case["context"], **options) as phoenix:
        for recorded in case["steps"]:
            if "error" in recorded:
                with pytest.raises(rt.MicrostepOverflowError) as raised:
                    phoenix.send(recorded["event"])
                step = raised.value.step
            else:
                step = phoenix.send(recorded["event"])
            assert recorded["expect"] == {
                "configuration": list(phoenix.instance.configuration),
                "context": phoenix.instance.context,
                "done": phoenix.instance.done,
                "effects": envelopes(step.effects),
                "outcome": step.outcome,
                "exited": list(step.exited),
                "entered": list(step.entered),
            }
        *_, last = phoenix.runner.history("a")
        assert last.configuration == phoenix.instance.configuration


@pytest.mark.parametrize(
    "case", sample(corpus.cases("xstate"), 25), ids=lambda case: case["name"]
)
def test_a_case_of_xstate(case):
    mix = rt.assign(lambda c, e, *, k: corpus.BEHAVIORS["mix"](c, e, k=k))
    machine = load(case["machine"]).quench(corpus.BEHAVIORS | {"mix": mix})
    with Phoenix(machine, interval(case["name"]), case["context"]) as phoenix:
        for recorded in [{"expect": case["start"]}, *case["steps"]]:
            if "advance" in recorded:
                phoenix.advance(timedelta(milliseconds=recorded["advance"]))
            elif "event" in recorded:
                phoenix.send(recorded["event"])
            assert recorded["expect"] == {
                "configuration": list(phoenix.instance.configuration),
                "context": phoenix.instance.context,
                "done": phoenix.instance.done,
                "tags": sorted(phoenix.instance.tags),
                "effects": phoenix.effects,
            }
            phoenix.effects.clear()
        assert phoenix.errors == []


def test_the_structural_scxml_charts_follow_their_scripts():
    paths = sorted(shared("conformance/scxml/structural").rglob("*.scxml"))
    for path in sample(paths, 9):
        script = json.loads(path.with_suffix(".json").read_text())
        with Phoenix(crucible_gen.load(path).quench(), interval(path.name)) as phoenix:
            found = [set(phoenix.instance.configuration)]
            for step in script["events"]:
                phoenix.advance(timedelta(milliseconds=step.get("after", 0)))
                phoenix.send(step["event"]["name"])
                found.append(set(phoenix.instance.configuration))
        wanted = [step["nextConfiguration"] for step in script["events"]]
        assert found == list(map(set, [script["initialConfiguration"], *wanted])), path


def test_the_w3c_tests_end_in_pass():
    files = sorted(shared("conformance/scxml/w3c").glob("*.scxml"))
    failed = {}
    for path in sample([path for path in files if not path.stem.endswith("sub1")], 8):
        machine = crucible_gen.load(path).quench()
        for every in INTERVALS:
            try:
                with Phoenix(machine, every) as phoenix:
                    phoenix.advance(timedelta(minutes=2))
            except rt.CrucibleError as error:
                failed[path.stem, every] = error
                continue
            if phoenix.instance.configuration != ("pass",):
                failed[path.stem, every] = phoenix.instance.configuration
    assert failed == {}


# Against a host. No sum of one machine's delays meets another's, since a tie between the
# timers of two machines goes to the parent here and to the first armed there.


def heard(context, event):
    data = event.data
    if isinstance(data, rt.JoinError):
        data = {"done": data.done, "failed": data.failed}
    if isinstance(data, dict) and "failed" in data:
        return [event.name, data["done"], list(data["failed"])]
    return [event.name, type(data).__name__ if isinstance(data, Exception) else data]


BEHAVIORS = {
    "heard": heard,
    "crash": lambda context, event: {}[object()],  # its text has an address
    "count": lambda context, event: {"n": context["n"] + 1},
}

SESSION = """<scxml name="session"><datamodel><data id="n" expr="0"/></datamodel>
  <state id="busy"><onentry><send event="tock" delay="6007ms"/></onentry>
    <transition event="tock" target="busy"><assign location="n" expr="n + 1"/>
      <send event="news" target="#_parent"><param name="n" expr="n"/></send></transition>
    <transition event="ping"><log expr="n"/></transition>
    <transition event="ok" target="well"/></state>
  <final id="well"><donedata><param name="n" expr="n"/></donedata></final></scxml>"""


@cache
def worker(semantics):
    busy = state(
        "busy",
        on("ok", to="well"),
        on("no", to="ill"),
        on("crash", do="crash"),
        on("ping", assign="count", do=["heard", respond("pong")]),
        on("news", do=send_parent("news")),
    )
    ends = final("well", output_key="n"), final("ill", error=True, output_key="n")
    chart = forge("worker", busy, *ends, first_context={"n": 0}, semantics=semantics)
    return chart.quench(BEHAVIORS)


@cache
def boss(semantics):
    crew = [invoke_actor("worker", id=id, input={"n": n}) for n, id in enumerate("abc")]
    told = ["news", "pong", "left", "joined", "broke"]
    chart = forge(
        "boss",
        state(
            "main",
            state(
                "solo",
                invoke_actor("worker", id="a", system_id="chief", on_done="left"),
                invoke_actor("session", id="b", on_done="left"),
                on("next", to="pair"),
            ),
            state(
                "pair",
                spawn_all(*crew, join=2, on_done="joined"),
                on("next", to="strict"),
            ),
            state(
                "strict",
                spawn_all(*crew, on_done="joined", on_error="broke", cancel=False),
                after(timedelta(microseconds=9_000_001), to="solo", do="heard"),
            ),
            history("last"),
            on("pause", to="paused"),
            on("hire", do=spawn("worker", id="d", system_id="temp", on_done="left")),
            on("dismiss", do=stop_actor("d")),
            on(
                "ask",
                do=[send_to(system_id=s, event="ping") for s in ("chief", "temp")],
            ),
            *[on(event, do="heard") for event in told],
        ),
        state("paused", on("pause", to="last"), on("next", to="last")),
        first_context={},
        semantics=semantics,
    )
    return chart.quench(BEHAVIORS)


POLICIES = {
    "escalate": rt.Escalate(),
    "restart": rt.Restart(2),
    "backoff": rt.Backoff(3, timedelta(microseconds=1_300_003), 60 * SECOND),
}


def tree(snapshot):
    """But for the time at which it was taken, and the wording of errors."""
    document = snapshot.to_dict()
    del document["host"]["takenAt"]

    def plain(part):
        return {key: key == "error" or value for key, value in part.items()}

    document = json.loads(json.dumps(document), object_hook=plain)
    for row in document["host"]["actors"]:
        joins = row.get("joins", ())
        for part in [row, *[end for join in joins for end in join["ends"]]]:
            for key in part.keys() & {"snapshot", "last"}:
                for name in ("current", "snapshotVersion", "machineId"):
                    part[key].pop(name, None)
    return document


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("every", INTERVALS)
@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_children_do_as_they_do_in_a_host(semantics, every, policy):
    actors = {"worker": worker(semantics), "session": session()}
    options = {"actors": actors, "supervisor": rt.Supervisor(default=POLICIES[policy])}
    for seed in SEEDS:
        chance = random.Random(f"{semantics} {every} {policy} {seed}")
        effects, errors, machine = [], [], boss(semantics)
        routes = {"on_effect": effects.append, "on_error": errors.append}
        with (
            rt.Host(machine.cast(), clock=rt.FakeClock(), **routes, **options) as host,
            Phoenix(machine, every, **options) as phoenix,
        ):
            for _ in range(25):
                move = a_move(chance, host)
                move(host)
                move(phoenix)
                assert tree(phoenix.handle.snapshot()) == tree(host.snapshot())
                assert phoenix.effects == effects
                assert list(map(type, phoenix.errors)) == list(map(type, errors))
            *_, last = phoenix.runner.history("a")
            assert last.configuration == host.instance.configuration


@cache
def session():
    return crucible_gen.loads(SESSION).quench()


def a_move(chance, host):
    running = [a.path for a in host.actor().walk() if a.parent and a.is_running]
    if (draw := chance.random()) < 0.2:
        span = chance.choice([1, 2, 7]) * SECOND
        return lambda each: each.advance(span)
    if draw < 0.6 and running:
        to = chance.choice(running)
        event = chance.choice(["ok", "no", "crash", "crash", "news"])
        return lambda each: each.send(event, to=to)
    event = chance.choice(["next", "next", "pause", "hire", "dismiss", "ask"])
    return lambda each: each.send(event)

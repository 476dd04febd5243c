"""Random moves among parents and children of mixed semantics, against an unbroken host.

No sum of one machine's delays meets another's, since a tie between the timers of two
machines goes to the parent once they have been saved, and else to the first armed.
"""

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
from tests.features.revivals import WAYS, Unbroken, revived, tree

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "1")))
SECOND = timedelta(seconds=1)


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


@cache
def session():
    return crucible_gen.loads(SESSION).quench()


def a_move(chance, run):
    rows = run.snapshot().to_dict()["host"]["actors"]
    running = [tuple(row["path"]) for row in rows if "snapshot" in row]
    if (draw := chance.random()) < 0.2:
        span = chance.choice([1, 2, 7]) * SECOND
        return lambda each: each.advance(span)
    if draw < 0.6 and running:
        to = chance.choice(running)
        event = chance.choice(["ok", "no", "crash", "crash", "news"])
        return lambda each: each.send(event, to=to)
    event = chance.choice(["next", "next", "pause", "hire", "dismiss", "ask"])
    return lambda each: each.send(event)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_children_do_as_they_do_in_a_host(semantics, way, policy):
    actors = {"worker": worker(semantics), "session": session()}
    options = {"actors": actors, "supervisor": rt.Supervisor(default=POLICIES[policy])}
    for seed in SEEDS:
        chance = random.Random(f"{semantics} {way} {policy} {seed}")
        with (
            Unbroken(boss(semantics), **options) as host,
            revived(way, boss(semantics), **options) as run,
        ):
            for _ in range(25):
                move = a_move(chance, host)
                move(host)
                move(run)
                assert tree(run.snapshot()) == tree(host.snapshot())
                assert run.effects == host.effects
                assert list(map(type, run.errors)) == list(map(type, host.errors))

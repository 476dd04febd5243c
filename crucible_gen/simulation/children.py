"""Services and child machines, which run until they are told how to end.

A child that is not part of the chart is a stand-in that takes any event.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from crucible_runtime import Host
from crucible_runtime.drivers.actor import Actor, Child
from crucible_runtime.drivers.errors import NotRunningError

from ..diagnostics import nearest, quote
from ..model import Action, Assign, Chart, Descriptor, Link, Ref, State, Transition
from .script import Finish
from .words import refuse

END = "crucible.simulate.end"


class SimulatedError(Exception):
    """What a service or a child machine is made to fail with."""


@cache
def stand_in() -> Child:
    ending = Transition(
        (Descriptor(END),), (Link("done"),), block=(Assign(Ref("keep")),)
    )
    running = State(
        "running", transitions=(ending, Transition((Descriptor("", True),)))
    )
    root = State("", "compound", (running, State("done", "final")), (Link("running"),))
    machine = Chart("stand-in", root).quench({"keep": lambda _, event: event.data})
    return Child(
        machine, context=lambda input, /, **_: None, output=lambda child: child.context
    )


def stand_ins(chart: Chart) -> dict[str, Child]:
    """For each name that a chart starts a machine by."""
    names: list[object] = []
    for state, _ in chart.root.walk():
        names += [each.src.name for each in state.invocations if each.machine]
        names += [each.src.name for join in state.joins for each in join.children]
        for item in [item for block in state.blocks() for item in block]:
            if isinstance(item, Action) and item.ref.name == "crucible.spawn":
                names.append(item.ref.params.get("src"))
    return {name: stand_in() for name in names if isinstance(name, str)}


def running_in(host: Host[Any, Any, Any] | None) -> list[tuple[str, str, Actor | None]]:
    """The id and name of each service, and of each child machine with its actor."""
    found: list[tuple[str, str, Actor | None]] = []
    for actor in host.actor().walk() if host else ():
        if actor.parent and actor.instance:
            found.append((actor.id, actor.src, actor))
        runs = actor._services.pending if actor._services else {}
        found += [(id, run.src["name"], None) for id, run in runs.items()]
    return found


def finish(host: Host[Any, Any, Any], command: Finish) -> None:
    name, running, site = command.name, running_in(host), command.site
    found = [each for each in running if name == each[0]]
    found = found or [each for each in running if name == each[1]]
    found = found or [each for each in running if each[0].endswith(f":{name}")]
    if len(found) != 1:
        ids = ", ".join([quote(each[0]) for each in found or running])
        near = None if found else nearest(name, [n for r in running for n in r[:2]])
        now = ", ".join(map(quote, host.instance.configuration))
        advice = f"use one of the ids {ids}"
        if not ids:
            advice = f"by then the chart is in {now}; enter a state that starts it"
        count = "several services or children" if found else "no service or child"
        message = f"{count} {quote(name)} {'are' if found else 'is'} running"
        advice = f"did you mean {quote(near)}?" if near else advice
        refuse("not-running", site, message, advice)
    id, _, actor = found[0]
    error = SimulatedError("it failed" if command.data is None else command.data)
    if actor is None:
        try:
            host.fail(id, error) if command.fails else host.settle(id, command.data)
        except NotRunningError as several:
            refuse("not-running", site, str(several), "give them different ids")
    elif command.fails:
        with host._running():
            host._system.fail(actor, error)
    elif actor.instance and actor.instance.machine is stand_in().machine:
        host.send(END, command.data, to=actor)
    else:
        message = f"{quote(name)} is a child chart, which ends by itself"
        refuse("not-running", site, message, "move the clock, or use :fail")

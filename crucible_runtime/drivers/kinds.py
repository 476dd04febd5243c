"""Which machine a name in a chart stands for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from ..errors import BindingError
from ..machine import Machine
from .actor import Child
from .remote import Remote

AnyMachine: TypeAlias = Machine[Any, Any, Any]
Actors: TypeAlias = Mapping[str, AnyMachine | Child | Remote]


def kind_of(
    name: str, parent: AnyMachine | None, actors: Actors
) -> Child | Remote | None:
    """One of the host's actors, or else a machine that the parent was quenched with."""
    kind: object = actors.get(name)
    if kind is None and parent is not None:
        kind = parent._program.behaviors.get(("service", name))
    if isinstance(kind, Machine):
        return Child(kind)
    return kind if isinstance(kind, (Child, Remote)) else None


def all_machines(top: AnyMachine, actors: Actors) -> list[AnyMachine]:
    """Every machine that could come to run in one tree."""
    given = [
        kind.machine if isinstance(kind, Child) else kind
        for kind in actors.values()
        if not isinstance(kind, Remote)
    ]
    found = list(dict.fromkeys([top, *given]))
    for machine in found:
        if machine._chart.semantics != "crucible":
            for bound in machine._program.behaviors.values():
                if isinstance(bound, Machine) and bound not in found:
                    found.append(bound)  # and searched in its turn
    return found


def check_invoked(machines: list[AnyMachine], actors: Actors) -> None:
    """Under `xstate`, `quench` lets an invoked name pass, since it may be an actor's."""
    missing = [
        (machine.name, name)
        for machine in machines
        if machine._chart.semantics == "xstate"
        for kind, name, _, _ in machine._chart.behaviors
        if kind == "service"
        and name not in actors
        and (kind, name) not in machine._program.behaviors
    ]
    if missing:
        lines = [f"  machine {machine!r} invokes {name!r}" for machine, name in missing]
        raise BindingError(
            "\n".join(["these are neither bound at quench nor in actors=:", *lines]),
            [("service", name) for _, name in missing],
        )

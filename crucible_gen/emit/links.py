"""The functions that define a module's handlers over its behaviors, and register them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from crucible_runtime.rows import ALWAYS, OTHER

from ..lower.plan import Handler, Offer, Procedure
from .expressions import CelBehaviors
from .functions import FunctionWriter, trigger_key
from .literals import literal, remark
from .namer import Namer

FUNCTIONS_PER_LINK = 200
"""Python's compile time is quadratic in the number of functions nested in one."""


@dataclass
class Link:
    name: str
    supplied: list[str] = field(default_factory=list)
    """The behaviors that the module has itself. A rehearsal brings its own stand-ins."""
    variables: dict[str, str] = field(default_factory=dict)
    functions: list[str] = field(default_factory=list)
    routes: list[str] = field(default_factory=list)
    constants: list[str] = field(default_factory=list)
    offers: list[str] = field(default_factory=list)
    phases: list[str] = field(default_factory=list)


def links(
    procedures: list[Procedure], attributes: Mapping[str, str], cel: CelBehaviors
) -> list[Link]:
    namer, written = Namer(), [Link("_link", supplied=cel.supplied)]
    for procedure in procedures:
        if len(written[-1].functions) == FUNCTIONS_PER_LINK:
            written.append(Link(f"_link_{len(written) + 1}"))
        _add(written[-1], procedure, namer, attributes, cel)
    return written


def _add(
    link: Link,
    procedure: Procedure,
    namer: Namer,
    attributes: Mapping[str, str],
    cel: CelBehaviors,
) -> None:
    scope = procedure.scope
    if isinstance(procedure, (Handler, Offer)):
        trigger = procedure.trigger
        key = f"{scope.index}, {trigger_key(trigger)}"
        if isinstance(procedure, Handler) and procedure.step is not None:
            link.routes.append(
                f"({key}, _STEPS[{procedure.step}]),  # {remark(scope.name)}"
            )
            return
        event = (
            "always" if trigger is ALWAYS else "other" if trigger is OTHER else trigger
        )
        prefix = "on" if isinstance(procedure, Handler) else "offer"
        name = namer.function(prefix, scope.name, event)
        (link.routes if prefix == "on" else link.offers).append(f"({key}, {name}),")
        if isinstance(procedure, Handler) and procedure.constant:
            link.constants.append(f"({key}),")
    else:
        name = namer.function(procedure.moment, scope.name)
        link.phases.append(
            f'({scope.index}, "{procedure.moment}", {name}, {procedure.move}),'
        )
    writer = FunctionWriter(attributes, cel, procedure)
    link.functions.append("    " + "\n    ".join(writer.write(name)))
    for variable, behavior in writer.behaviors.items():
        link.variables[variable] = f"program.behaviors[{literal(behavior)[1:-1]}]"
    for variable in sorted(writer.used & {"rows", "offers", "cascades"}):
        link.variables[variable] = f"program.{variable}"

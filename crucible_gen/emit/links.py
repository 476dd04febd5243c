"""The functions that define a module's handlers over its behaviors, and register them."""

from __future__ import annotations

from dataclasses import dataclass, field

from crucible_runtime import Name
from crucible_runtime.rows import Special, Trigger

from ..lower.plan import Choice, Chosen, Handler, Offer, Phase, Procedure
from ..spelling.literals import literal, remark
from ..spelling.namer import Namer
from .functions import FunctionWriter, Shared, trigger_key

FUNCTIONS_PER_LINK = 200
"""Python's compile time is quadratic in the number of functions nested in one."""

_OF_THE_PROGRAM = {"cascades", "chart", "numbers", "offers", "rows"}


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
    choices: list[str] = field(default_factory=list)
    candidates: list[str] = field(default_factory=list)
    phases: list[str] = field(default_factory=list)


def links(shared: Shared) -> list[Link]:
    namer, written = Namer(), [Link("_link", supplied=shared.cel.supplied)]
    for procedure in shared.plan.procedures:
        if len(written[-1].functions) == FUNCTIONS_PER_LINK:
            written.append(Link(f"_link_{len(written) + 1}"))
        _add(written[-1], procedure, namer, shared)
    return written


def _add(link: Link, procedure: Procedure, namer: Namer, shared: Shared) -> None:
    name = _register(link, procedure, namer)
    if name is None:
        return
    writer = FunctionWriter(shared, procedure)
    link.functions.append("    " + "\n    ".join(writer.write(name)))
    for variable, behavior in writer.behaviors.items():
        value = f"program.behaviors[{literal(behavior)[1:-1]}]"
        is_delay = behavior[0] == "delay"
        link.variables[variable] = f"rt.timing({value})" if is_delay else value
    for variable, action in writer.marks.items():
        link.variables[variable] = f"{literal(action)} in program.chart.assigning"
    for variable in sorted(writer.used & _OF_THE_PROGRAM):
        link.variables[variable] = f"program.{variable}"


def _register(link: Link, procedure: Procedure, namer: Namer) -> str | None:
    """Add a procedure to its table. Returns the name of its function, if it needs one."""
    scope = procedure.scope
    if isinstance(procedure, Phase):
        # A name that begins with a kind of behavior could be that behavior's variable.
        word = "edge" if procedure.moment == "action" else procedure.moment
        name = namer.function(word, scope.name)
        row = f'{procedure.row}, "{procedure.moment}", {name}, {procedure.move}'
        link.phases.append(f"({row}),")
        return name
    key = f"{scope.index}, {trigger_key(procedure.trigger)}"
    choices = link.choices
    if isinstance(procedure, Choice) and procedure.edge is not None:
        key, choices = f"{key}, {procedure.edge}", link.candidates
    match procedure:
        case Handler(step=int(step)):
            link.routes.append(f"({key}, _STEPS[{step}]),  # {remark(scope.name)}")
            return None
        case Choice(ops=[Chosen(int(edge))]):
            choices.append(f"({key}, {edge}),  # {remark(scope.name)}")
            return None
        case Handler(constant=constant):
            prefix, table = "on", link.routes
            link.constants += [f"({key}),"] * constant
        case Offer():
            prefix, table = "offer", link.offers
        case Choice():
            prefix, table = "choose", choices
    name = namer.function(prefix, scope.name, _word(procedure.trigger))
    table.append(f"({key}, {name}),")
    return name


def _word(trigger: Trigger) -> Name:
    if isinstance(trigger, Special):
        return trigger.name.lower()
    return f"any_{trigger[0]}" if isinstance(trigger, tuple) else trigger

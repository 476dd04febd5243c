"""The typed public names of a module."""

from __future__ import annotations

from collections.abc import Mapping

from ..analysis.behaviors import Signature
from ..lower.plan import Plan
from ..model import Chart
from ..spelling.annotations import Annotations
from ..spelling.literals import literal
from ..spelling.records import Records
from .signatures import declare


class Surface:
    """What the template needs for `State`, `Behaviors`, `Instance`, `quench` and the rest."""

    def __init__(self, chart: Chart, plan: Plan, names: Mapping[str, str]) -> None:
        self.annotations = Annotations()
        nodes = [row.node for row in plan.states[1:]]
        self.states = [
            literal(n.name) for n in nodes if n.kind != "region" and not n.is_history
        ]
        self.events = list(map(literal, plan.events))
        self.context = "Any"
        self.context_import: tuple[str, str, str] | None = None
        self.records = Records(self.annotations)
        if (named := chart.context_class) and named.is_valid:
            self.context = self.annotations.spell(named)
            module, qualified = named.classes[0]
            outer, dot, inner = qualified.partition(".")
            self.context_import = module, outer, dot + inner
        elif chart.schema is not None and named is None:
            self.context = self.records.add("Context", chart.schema)
        required = [s for s in plan.behaviors if _is_required(chart, s)]
        self.needs_behaviors = not all(s.is_optional for s in required)
        self.has_optional = any(s.is_optional for s in required)
        self.takes_any_event = bool(plan.codes and plan.codes.reads_event_name)
        self.methods = [self._method(signature, names) for signature in required]
        self.uses_event = any("service" not in s.kinds for s in required)
        self.overloads = self._overloads(chart, plan)

    def _method(
        self, signature: Signature, names: Mapping[str, str]
    ) -> tuple[str, str]:
        shadows = names.values()
        parameters, result, remark = declare(
            signature,
            context=self.context,
            event="Event",
            spell=lambda hint: self.annotations.spell(hint, shadows),
            method=True,
        )
        return f"{names[signature.name]}({', '.join(parameters)}) -> {result}", remark

    def _overloads(self, chart: Chart, plan: Plan) -> list[str]:
        """The parameters of `fire` for each type of payload; none if all take anything."""
        groups: dict[str, list[str]] = {}
        for event in plan.events:
            payload = chart.payloads.get(event)
            hint = self.annotations.spell(payload) if payload else "Any"
            groups.setdefault(hint, []).append(literal(event))
        if groups.keys() <= {"Any"}:
            return []
        return [
            f"event: Literal[{', '.join(events)}], data: {hint}"
            + (" = None" if _takes_none(hint) else "")
            for hint, events in groups.items()
        ]


def _is_required(chart: Chart, signature: Signature) -> bool:
    """Under `xstate`, what a state invokes may be a child machine, given to the host."""
    may_be_actor = chart.semantics == "xstate" and signature.kinds == ["service"]
    return not (signature.is_standard or may_be_actor)


def _takes_none(hint: str) -> bool:
    return (
        hint in ("Any", "object", "None")
        or hint.endswith("| None")
        or hint.startswith("None |")
    )

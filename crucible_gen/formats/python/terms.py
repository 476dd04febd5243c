"""References and guards, as the DSL writes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...dsl.conditions import CORE, RICH, reads_as_expression
from ...model import (
    EMPTY,
    AllOf,
    AnyOf,
    Chart,
    Comparison,
    Field,
    Guard,
    InState,
    Membership,
    Named,
    Not,
    Operand,
    Ref,
)
from ...model.builtins import BUILTIN_ACTIONS
from ...spelling.literals import keywords, literal

# action: (function, the param that is positional, those that it needs)
_BUILTINS = {
    "crucible.spawn": ("spawn", "src", {"src"}),
    "crucible.stopActor": ("stop_actor", "id", {"id"}),
    "crucible.cancel": ("cancel", "id", {"id"}),
    "crucible.sendTo": ("send_to", "target", {"event"}),
    "crucible.forwardTo": ("forward_to", "target", set[str]()),
    "crucible.sendParent": ("send_parent", "event", {"event"}),
    "crucible.respond": ("respond", "event", {"event"}),
}
_KEYWORDS = {"systemId": "system_id", "onDone": "on_done", "onError": "on_error"}
_NATURAL = {str: "string", int: "int", float: "float", bool: "bool"}


def listed(items: list[str]) -> str:
    """One item as it is, several as a list, none as nothing."""
    return f"[{', '.join(items)}]" if len(items) > 1 else "".join(items)


class Terms:
    def __init__(self, chart: Chart) -> None:
        self.source = chart
        self.used: set[str] = set()

    def call(
        self, function: str, /, *arguments: str, spread: bool = False, **named: Any
    ) -> str:
        """Keywords that are falsy are left out. With `spread`, black gives each a line."""
        self.used.add(function)
        given = [*arguments, *[f"{key}={text}" for key, text in named.items() if text]]
        return f"{function}({', '.join(given)}{',' if spread else ''})"

    def _noted(
        self, text: str, extra: Mapping[str, Any], usual: Mapping[str, Any] = EMPTY
    ) -> str:
        kept = {
            k: v
            for k, v in extra.items()
            if usual.get(k) != v and v not in (None, "", [], {})
        }
        return self.call("annotate", text, literal(kept)) if kept else text

    def ref(self, ref: Ref, *, expand: bool = False, inline: bool = True) -> str:
        """With `expand` it may be a built-in action, and with `inline` it may be CEL."""
        if (
            inline
            and not expand
            and (expression := self.source.expressions.get(ref.name))
        ):
            name = ref.name != expression.source and literal(ref.name)
            text = self.call("cel", literal(expression.source), name=name)
        elif expand and (builtin := self._builtin(ref)):
            text = builtin
        elif ref.params or self._noted("", ref.extra) or reads_as_expression(ref.name):
            text = self.call("ref", literal(ref.name), *keywords(ref.params))
        else:
            return literal(ref.name)
        return self._noted(text, ref.extra)

    def reference(self, ref: Ref) -> str:
        """For where a bare name would mean something else."""
        text = self.call("ref", literal(ref.name), *keywords(ref.params))
        return self._noted(text, ref.extra)

    def _builtin(self, ref: Ref) -> str | None:
        if ref.name not in _BUILTINS:
            return None
        function, positional, needed = _BUILTINS[ref.name]
        params = dict(ref.params)
        if (
            not needed <= params.keys() <= set(BUILTIN_ACTIONS[ref.name].params)
            or None in params.values()
        ):
            return None
        first = [literal(params.pop(positional))] if positional in params else []
        named: dict[str, Any] = {
            _KEYWORDS.get(k, k): literal(v) for k, v in params.items()
        }
        return self.call(function, *first, **named)

    def condition(self, guard: Guard, nested: bool = False) -> str:
        """With `nested` it is about to be an operand of `&`, `|` or `~`."""
        usual: Mapping[str, Any] = EMPTY
        loose = False
        match guard:
            case Named(ref) if ref.name in self.source.expressions or ref.extra:
                usual = RICH if ref.name in self.source.expressions else EMPTY
                text = self.call("guard", self.ref(ref))
            case Named(ref) if reads_as_expression(ref.name):
                text = self.call("guard", self.ref(ref))
            case Named(ref):
                text = self.call("guard", literal(ref.name), *keywords(ref.params))
            case InState(state):
                text = self.call("in_state", literal(state.name))
            case Comparison(left, symbol, right):
                usual, loose = CORE, True
                text = f"{self._operand(left, True)} {symbol} {self._operand(right, False)}"
            case Membership(operand, members):
                values = ", ".join(self._operand(member, False) for member in members)
                usual, text = CORE, f"{self._operand(operand, True)}.is_in({values})"
            case Not(term):
                text = f"~{self.condition(term, True)}"
            case AllOf(terms) | AnyOf(terms) if len(terms) == 1 or type(
                terms[0]
            ) is type(guard):
                function = "all_of" if isinstance(guard, AllOf) else "any_of"
                text = self.call(function, *[self.condition(term) for term in terms])
            case AllOf(terms) | AnyOf(terms):
                joint = " & " if isinstance(guard, AllOf) else " | "
                loose, text = True, joint.join(
                    [self.condition(term, True) for term in terms]
                )
        noted = self._noted(text, guard.extra, usual)
        return f"({text})" if loose and nested and noted is text else noted

    def _operand(self, operand: Operand, leading: bool) -> str:
        if isinstance(operand, Field):
            text = self.call("field", literal(".".join(operand.path)))
        elif operand.type != _NATURAL[type(operand.value)]:
            text = self.call("literal", literal(operand.value), literal(operand.type))
        elif leading or self._noted("", operand.extra, CORE):
            text = self.call("literal", literal(operand.value))
        else:
            return literal(operand.value)
        return self._noted(text, operand.extra, CORE)

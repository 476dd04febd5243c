"""Guards: names, combinators and `stateIn`."""

from __future__ import annotations

from typing import Any

from ... import limits
from ...diagnostics import quote
from ...model import EMPTY, AllOf, AnyOf, Guard, InState, Named, Not, Ref
from ..json_source import JsonSite
from ..xstate_names import split_path
from .calls import Arguments, named, open_call
from .fields import each, older, wrong_type
from .outline import Node
from .targets import Mention, Targets

_TERMS = ("guards", "guard", "children")
_STATES = ("stateValue", "state", "stateId", "value", "in")
_OPERANDS = {"and": _TERMS, "or": _TERMS, "not": _TERMS, "stateIn": _STATES}
_FAULTY = Named(Ref("(faulty)"))
"""Stands for a guard whose fault has been reported."""


class Guards:
    """The guard of one transition."""

    def __init__(self, targets: Targets, within: str) -> None:
        self.targets, self.within = targets, within
        self.problems = targets.outline.problems

    def read(self, value: Any, site: JsonSite, depth: int = 1) -> Guard:
        if self._too_deep(depth, site):
            return _FAULTY
        name, fields = open_call(value, site, "guard", self.problems)
        if name == "xstate.guard" and isinstance(fields.values.get("name"), str):
            name = fields.take_name("name")
            older(self.problems, site, "xstate.guard", quote(name))
        operator = name.removeprefix("xstate.")
        if operator not in _OPERANDS:
            if name != operator:
                message = f"XState has no built-in guard {quote(name)}"
                advice = "write xstate.and, xstate.or, xstate.not or xstate.stateIn"
                self.problems.add("unsupported-feature", site, message, advice)
            return Named(named(name, fields)) if name else _FAULTY
        params = fields.values.get("params")
        given = {*fields.values, *(params if isinstance(params, dict) else ())}
        if name == operator and given.isdisjoint(_OPERANDS[operator]):
            return Named(named(name, fields))  # the user's own guard of that name
        arguments = Arguments(name, fields)
        operand, place = arguments.need(*_OPERANDS[operator])
        extra = arguments.extra()
        if operand is None:
            return _FAULTY
        if operator == "stateIn":
            test = self.state_in(self.targets.outline.root, operand, place, depth)
            if isinstance(test, InState):
                return InState(test.state, site=site, extra=extra)
            return test if extra is EMPTY else AllOf((test,), site=site, extra=extra)
        terms = tuple([self.read(*item, depth + 1) for item in each(operand, place)])
        if not terms or (operator == "not" and len(terms) > 1):
            wanted = "exactly one guard" if operator == "not" else "at least one guard"
            message = f"{name} takes {wanted}, and has {len(terms)}"
            self.problems.add("bad-guard", place, message, f"give it {wanted}")
            return _FAULTY
        if operator == "not":
            return Not(terms[0], site=site, extra=extra)
        return (AllOf if operator == "and" else AnyOf)(terms, site=site, extra=extra)

    def state_in(
        self, scope: Node, value: Any, site: JsonSite, depth: int = 1
    ) -> Guard:
        """`value` is `#id`, a dotted path from `scope`, or a state value."""
        if self._too_deep(depth, site):
            return _FAULTY
        if isinstance(value, str) and value:
            mention = Mention(value, site, self.within, "unknown-state")
            if value.startswith("#"):
                link = self.targets.by_id(mention)
            else:
                link = self.targets.beneath(scope, split_path(value), mention, None)
            return InState(link, site=site) if link else _FAULTY
        if not isinstance(value, dict) or not value:
            wanted = 'a state, such as "#id", "a.b" or {"a": "b"}'
            wrong_type(self.problems, site, value, wanted)
            return _FAULTY
        terms: list[Guard] = []
        for key, inner in value.items():
            mention = Mention(key, site.key(key), self.within, "unknown-state")
            link = self.targets.beneath(scope, [key], mention, None)
            if link and inner != {}:
                child = self.targets.outline.by_name[str(link.name)]
                terms.append(self.state_in(child, inner, site.at(key), depth + 1))
            else:
                terms.append(InState(link, site=site) if link else _FAULTY)
        return AllOf(tuple(terms), site=site) if len(terms) > 1 else terms[0]

    def _too_deep(self, depth: int, site: JsonSite) -> bool:
        if depth > limits.GUARD_DEPTH:
            message = f"this guard is nested more than {limits.GUARD_DEPTH} deep"
            self.problems.add("too-deep", site, message, "move part into a named guard")
        return depth > limits.GUARD_DEPTH

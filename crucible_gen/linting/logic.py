"""From any guard of a chart to a formula."""

from __future__ import annotations

import json
from functools import cache, cached_property
from typing import TYPE_CHECKING

from crucible_runtime import Name
from crucible_runtime.topology import Node

from ..lower.tree import Tree, is_active
from ..model import (
    AllOf,
    AnyOf,
    Chart,
    Code,
    Comparison,
    Guard,
    Holds,
    InState,
    Membership,
    Named,
    Not,
    Ref,
)
from .fields import Fields
from .formulas import Atom, Formula, Junction, Negation, Variables

if TYPE_CHECKING:
    from .from_cel import CelReader


class Logic:
    def __init__(self, chart: Chart, tree: Tree) -> None:
        self.chart, self.tree = chart, tree
        self.fails = chart.semantics == "scxml"
        """A guard that fails counts as false. Elsewhere it ends the step."""
        self.variables = Variables()
        self.fields = Fields(chart.schema, self.variables)
        self._cel = cache(self._read_cel)

    def formula(self, guard: Guard | None, source: Node) -> Formula:
        """`source` is known to be active."""
        match guard:
            case None:
                return True
            case Named(ref):
                return self._named(ref)
            case InState(state):
                return self._active(state.name, source)
            case Comparison(left, symbol, right):
                return self.fields.comparison(left, symbol, right)
            case Membership(operand, members):
                tests = [self.fields.comparison(operand, "==", m) for m in members]
                return Junction(True, tuple(tests))
            case Not(term):
                return Negation(self.formula(term, source))
            case AllOf(terms) | AnyOf(terms):
                parts = [self.formula(term, source) for term in terms]
                return Junction(isinstance(guard, AnyOf), tuple(parts))
            case Holds(code):
                return self._holds(code, source)

    def _named(self, ref: Ref) -> Formula:
        # CEL's `or` can hold although one side fails, and that of a formula cannot.
        expression = self.chart.expressions.get(ref.name) or ref.expression
        is_read = self.chart.schema and not self.fails
        found = self._cel(expression.source) if expression and is_read else None
        if found is not None:
            return found
        params = json.dumps(dict(ref.params), sort_keys=True, default=repr)
        return self.variables.opaque(ref.name, params)

    def _read_cel(self, source: str) -> Formula | None:
        return self._cel_reader.read(source) if self._cel_reader else None

    @cached_property
    def _cel_reader(self) -> CelReader | None:
        try:
            from .from_cel import CelReader

            return CelReader(self.chart.schema or {}, self.fields)
        except ImportError:
            return None

    def _holds(self, code: Code, source: Node) -> Formula:
        from ..analysis.codes import Opaque
        from ..datamodel import Inline
        from .from_scxml import CondReader

        found = self.tree.codes.condition(code)
        if isinstance(found, Opaque):
            return self._named(found.ref)
        if not isinstance(found, Inline):
            return self.formula(found, source)
        if found.is_constant:
            return bool(found.value)
        scope = self.tree.codes.scope
        reader = CondReader(scope, self.variables, lambda s: self._active(s, source))
        return reader.read(code.source)

    @cached_property
    def _places(self) -> dict[Node, int]:
        nodes = self.tree.nodes
        return {child: i for node in nodes for i, child in enumerate(node.children)}

    def _active(self, name: Name, source: Node) -> Formula:
        """Each compound state on the way down has a variable: which child is active."""
        node = self.tree.topology.by_name.get(name)
        if node is None:
            return self.variables.opaque("in", name)
        if (known := is_active(node, source)) is not None:
            return known
        tests = []
        while node.parent and not node.holds(source):
            if node.parent.kind != "parallel":
                child = self.variables.get(node.parent, size=len(node.parent.children))
                tests.append(Atom(child, "==", self._places[node]))
            node = node.parent
        return Junction(False, tuple(tests))

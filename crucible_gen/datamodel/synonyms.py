"""The event processor's two names.

The standard calls it by a URI, and also says that the `origintype` of its events is
"scxml". Events carry the URI. A string that equalled both would not survive a snapshot,
so it is the comparison that accepts either.
"""

from __future__ import annotations

import ast
from dataclasses import replace

from crucible_runtime.datamodel import SCXML_PROCESSOR

from ..spelling.characters import escaped
from .results import Inline

_SHORT = "scxml"


class _Widen(ast.NodeTransformer):
    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        sides = [node.left, *node.comparators]
        others = [s for s in sides if getattr(s, "value", None) != _SHORT]
        if len(sides) != 2 or len(others) != 1:
            return node
        operators: dict[type, ast.cmpop] = {ast.Eq: ast.In(), ast.NotEq: ast.NotIn()}
        if (operator := operators.get(type(node.ops[0]))) is None:
            return node
        names = ast.Tuple([ast.Constant(_SHORT), ast.Constant(SCXML_PROCESSOR)])
        return ast.Compare(others[0], [operator], [names])


def by_either_name(inline: Inline) -> Inline:
    """The same, except that what equals "scxml" may be the processor's URI."""
    if inline.is_constant or _SHORT not in inline.text:
        return inline
    tree = _Widen().visit(ast.parse(inline.text, mode="eval"))
    return replace(inline, text=escaped(ast.unparse(tree)))

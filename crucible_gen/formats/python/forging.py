"""Whether Python source calls the DSL's `forge`, told without running it."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Iterator

_PACKAGE = "crucible_gen"
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


def calls_forge(source: str, *, in_functions: bool) -> bool:
    """Source that does not parse counts if it has the words, so that it is reported."""
    if _PACKAGE not in source or "forge" not in source:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return True
    names = set(_names_of_forge(tree))
    pending: list[ast.AST] = [tree] if names else []
    while pending:
        match node := pending.pop():
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                if name in names:
                    return True
        if in_functions or not isinstance(node, _FUNCTIONS):
            pending += ast.iter_child_nodes(node)
    return False


def _names_of_forge(tree: ast.Module) -> Iterator[str]:
    """None at all, unless the generator is imported."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            if any(_is_generator(alias.name) for alias in node.names):
                yield "forge"
        elif isinstance(node, ast.ImportFrom) and _is_generator(node.module or ""):
            yield "forge"
            yield from (a.asname for a in node.names if a.name == "forge" and a.asname)


def _is_generator(module: str) -> bool:
    return module.partition(".")[0] == _PACKAGE

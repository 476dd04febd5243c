"""Who imports whom, read from the source."""

import ast
from importlib.util import resolve_name
from typing import NamedTuple


class Import(NamedTuple):
    source: str
    target: str
    is_eager: bool
    """False inside a function, and under `TYPE_CHECKING`."""


def read_imports(folder):
    """The modules of a package, and every import in them."""
    paths = {}
    for path in sorted(folder.rglob("*.py")):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        paths[".".join(parts).removesuffix(".__init__")] = path
    found = set()
    for module, path in paths.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node, is_eager in _statements(tree, True):
            for target in _targets(node, package, paths):
                found.add(Import(module, target, is_eager))
    return paths.keys(), sorted(found)


def _statements(node, is_eager):
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        yield node, is_eager
    is_function = isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef))
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            is_deferred = is_function or (for_types and child in node.body)
            yield from _statements(child, is_eager and not is_deferred)


def _targets(node, package, modules):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    base = resolve_name("." * node.level + (node.module or ""), package)
    names = [f"{base}.{alias.name}" for alias in node.names]
    return [name if name in modules else base for name in names]

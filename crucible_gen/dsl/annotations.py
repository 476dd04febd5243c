"""From Python annotations to the text by which a chart names them."""

from __future__ import annotations

import sys
import types
import typing
from typing import Any

from ..diagnostics import Site
from ..model import PyType
from ..model.pytypes import BUILTIN_TYPES
from .values import shown


def type_of(annotation: Any, site: Site, chart_module: str) -> PyType:
    """A string is taken as that text already."""
    if isinstance(annotation, str):
        found = PyType(annotation, site=site)
        if not found.is_valid:
            raise TypeError(
                f'{annotation!r} is not a type: give the class, or "package.module:Name"'
            )
        return found
    return PyType(_text(annotation, chart_module), annotation, site=site)


def _text(annotation: Any, chart_module: str) -> str:
    if annotation is None or annotation is types.NoneType:
        return "None"
    if annotation is Ellipsis or annotation is Any:
        return "Any" if annotation is Any else "..."
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _text(arguments[0], chart_module)
    if origin in (typing.Union, types.UnionType):
        return " | ".join(_text(argument, chart_module) for argument in arguments)
    if isinstance(origin, type) and not any(isinstance(a, list) for a in arguments):
        inner = ", ".join(_text(argument, chart_module) for argument in arguments)
        return _text(origin, chart_module).partition("[")[0] + (
            f"[{inner}]" if inner else ""
        )
    if origin is None and (
        isinstance(annotation, type) or hasattr(annotation, "__supertype__")
    ):
        return _class(annotation, chart_module)
    raise TypeError(
        f"{shown(annotation)} cannot be named in a generated module: use a class, None, a "
        "union or a container of those (an Enum in place of a Literal)"
    )


def _class(cls: Any, chart_module: str) -> str:
    module, name = str(cls.__module__), str(cls.__qualname__)
    if module == "builtins" and name in BUILTIN_TYPES:
        arguments = {"dict": "[Any, Any]", "tuple": "[Any, ...]"}
        return name + arguments.get(
            name, "[Any]" if name in ("list", "set", "frozenset") else ""
        )
    if module == chart_module or "<locals>" in name or _uses_the_generator(module):
        return f"__main__:{cls.__name__}"  # no module may import it; see `analysis.imports`
    return f"{module}:{name}"


def _uses_the_generator(module: str) -> bool:
    """Whether importing a module would import `crucible_gen`."""
    for value in list(getattr(sys.modules.get(module), "__dict__", {}).values()):
        is_module = isinstance(value, types.ModuleType)
        if is_module or isinstance(value, types.FunctionType):
            origin = value.__name__ if is_module else value.__module__
            if (origin or "").partition(".")[0] == "crucible_gen":
                return True
    return False

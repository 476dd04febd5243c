"""The Python types that a chart names: its context class and its event payloads."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from keyword import iskeyword
from typing import Any

from .references import Part

BUILTIN_TYPES = frozenset(
    {"bool", "bytes", "dict", "float", "frozenset", "int", "list", "object", "set"}
    | {"str", "tuple", "Any", "None"}
)

_NAME = re.compile(r"(?:([\w.]+):)?(\w[\w.]*)")
_SYNTAX = (
    ast.Expression,
    ast.Name,
    ast.Load,
    ast.Subscript,
    ast.Tuple,
    ast.BinOp,
    ast.BitOr,
)
_LONGEST = 500


@dataclass(frozen=True, slots=True)
class PyType(Part):
    """An annotation as text, with each class as `module:Name`: `list[shop:Item] | None`."""

    text: str
    live: Any = field(default=None, compare=False, repr=False)
    """The annotation itself, if the chart was written in Python."""

    @property
    def classes(self) -> list[tuple[str, str]]:
        """The module and qualified name of each class in it."""
        return [(module, name) for module, name in _NAME.findall(self.text) if module]

    @property
    def is_class(self) -> bool:
        return bool(self.classes) and _NAME.fullmatch(self.text) is not None

    @property
    def is_valid(self) -> bool:
        """Only a valid one may be written into code. It holds names and nothing else."""
        if len(self.text) > _LONGEST or re.search(r"[^\w.:\[\], |]", self.text):
            return False
        for module, name in _NAME.findall(self.text):
            parts = f"{module}.{name}".split(".")
            if not (
                all(map(_is_identifier, parts)) if module else name in BUILTIN_TYPES
            ):
                return False
        skeleton = self.render(lambda module, name: "x").replace("...", "x")
        try:
            tree = ast.parse(skeleton, mode="eval")
        except SyntaxError:
            return False
        return not isinstance(tree.body, ast.Tuple) and all(
            isinstance(node, _SYNTAX) for node in ast.walk(tree)
        )

    def render(self, spell: Callable[[str, str], str]) -> str:
        """As Python. `spell` gets each name with its module, which is "" for a built-in."""
        return _NAME.sub(lambda match: spell(match[1] or "", match[2]), self.text)


def _is_identifier(part: str) -> bool:
    return part.isidentifier() and not iskeyword(part) and part != "__main__"

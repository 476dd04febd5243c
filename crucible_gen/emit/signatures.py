"""How a behavior is declared: in a module's `Behaviors`, and as a stub."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..analysis.behaviors import Signature
from ..model import PyType
from ..spelling.literals import is_plain_name, remark


class Declaration(NamedTuple):
    parameters: list[str]
    result: str
    remark: str
    """Its kind and its name in the chart, safe for a comment."""


def declare(
    signature: Signature,
    *,
    context: str,
    event: str,
    spell: Callable[[PyType], str],
    method: bool = False,
    default: str = "...",
) -> Declaration:
    """`context` and `event` are those types as written; `spell` writes any other."""
    kinds, params = signature.kinds, signature.params
    kind = kinds[0] if len(kinds) == 1 else None
    if signature.payload:
        event += f"[{spell(signature.payload)}]"
    second = ("event", event)
    if "service" in kinds:
        second = ("input" if kind else "event", spell(PyType("Any")))
    given = {param.name for param in params}
    parameters = [_unused("self", given)] if method else []
    parameters += [
        f"{_unused(name, given)}: {hint}"
        for name, hint in (("context", context), second)
    ]
    parameters.append("/")
    plain = [param for param in params if is_plain_name(param.name)]
    parameters += ["*"] if plain else []
    for name, types, required in plain:
        optional = (
            ("None",)
            if not required and default == "None" and types != ("Any",)
            else ()
        )
        hint = spell(PyType(" | ".join(types + optional)))
        parameters.append(
            f"{name}: {hint}" if required else f"{name}: {hint} = {default}"
        )
    if len(plain) < len(params):
        parameters.append(f"**{_unused('params', given)}: {spell(PyType('Any'))}")
    results = {"guard": "bool", "delay": "datetime:timedelta | float", None: "Any"}
    result = context if kind == "assign" else spell(PyType(results.get(kind, "object")))
    return Declaration(
        parameters, result, f"The {' and '.join(kinds)} {remark(signature.name)}"
    )


def _unused(name: str, taken: set[str]) -> str:
    """A fixed parameter is renamed if the chart has a param of its name."""
    while name in taken:
        name += "_"
    return name

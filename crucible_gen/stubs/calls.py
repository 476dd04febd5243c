"""Whether a function can be called in the way that a chart calls it."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.behaviors import Signature
from ..diagnostics import nearest, quote
from ..spelling.literals import is_plain_name
from .survey import Binding


class Fault(NamedTuple):
    what: str
    """Follows the behavior's name in a sentence."""
    advice: str
    parameter: ast.arg | None = None


def faults(signature: Signature, binding: Binding) -> Iterator[Fault]:
    function = binding.value
    if not isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        return
    if signature.kinds != ["service"]:
        if isinstance(function, ast.AsyncFunctionDef):
            advice = "make it a plain def, and move what it awaits to a service"
            yield Fault("is an async def, but a step cannot wait", advice)
        elif not binding.wrapped and _yields(function):
            yield Fault("is a generator, so its body would not run", "use return")
    if not binding.wrapped:
        yield from _parameters(signature, function.args)


def _yields(function: ast.AST) -> bool:
    pending = list(ast.iter_child_nodes(function))
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Yield | ast.YieldFrom):
            return True
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
            pending += ast.iter_child_nodes(node)
    return False


def _parameters(signature: Signature, takes: ast.arguments) -> Iterator[Fault]:
    second = "input" if signature.kinds == ["service"] else "event"
    start = f"begin its parameters with (context, {second}, /)"
    positional = [*takes.posonlyargs, *takes.args]
    if len(positional) < 2 and not takes.vararg:
        count = "one positional argument" if positional else "no positional argument"
        yield Fault(f"takes {count}, but is given the context and the {second}", start)

    required = positional[2 : max(2, len(positional) - len(takes.defaults))]
    required += [
        parameter
        for parameter, default in zip(takes.kwonlyargs, takes.kw_defaults, strict=True)
        if default is None
    ]
    named = {p.arg: p for p in (*takes.args, *takes.kwonlyargs)}
    passed = {param.name: param for param in signature.params}
    for parameter in required:
        name = quote(parameter.arg)
        if parameter in takes.posonlyargs:
            what = f"needs {name} by position, but params are passed by keyword"
            yield Fault(what, start, parameter)
        elif parameter.arg not in passed:
            near = nearest(parameter.arg, passed.keys() - named.keys())
            advice = f"did you mean {quote(near)}?" if near else "give it a default"
            yield Fault(
                f"needs {name}, which the chart never passes", advice, parameter
            )
        elif not passed[parameter.arg].required:
            what = f"needs {name}, which the chart does not always pass"
            yield Fault(what, "give it a default", parameter)
    for name in passed:
        if name in named and named[name] in positional[:2]:
            what = f"would be given {quote(name)} both by position and as a param"
            yield Fault(what, f"{start}, and take the param after those", named[name])
        elif name not in named and not takes.kwarg:
            wanted = f"the parameter {name}" if is_plain_name(name) else "**params"
            what = f"does not take {quote(name)}, which the chart passes"
            yield Fault(what, f"add {wanted}")

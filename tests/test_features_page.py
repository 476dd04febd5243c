"""Every name in a `Python` column of docs/features.md exists.

A code span there is a public name, with any members and keywords (`Machine.cast(state=)`),
a command with its flags, a diagnostic's code, or a string in quotes.
"""

import dis
import importlib
import inspect
import re
import sys
import typing

import click
import pytest

from crucible_gen.cli import main
from tests.support.charts import ROOT

MODULES = (
    "crucible_gen",
    "crucible_gen.dsl",
    "crucible_runtime",
    "crucible_runtime.cluster",
    "crucible_runtime.cluster.contract",
    "crucible_runtime.durable",
    "crucible_runtime.lifecycle",
)
CALL = re.compile(r"([\w.]+)(?:\((.*)\))?")
UNKNOWN = object()
"""An attribute that only instances have."""


def spans():
    column = None
    for line in (ROOT / "docs/features.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)]
        if not line.startswith("|"):
            column = None
        elif column is None:
            column = cells.index("Python")
        else:
            yield from re.findall("`([^`]+)`", cells[column])


def member(owner, name):
    if name.startswith("_"):
        raise AttributeError(name)
    if hasattr(owner, name):
        return getattr(owner, name)
    for kind in owner.__mro__:
        code = getattr(vars(kind).get("__init__"), "__code__", None)
        steps = dis.get_instructions(code) if code else ()
        stored = [step.argval for step in steps if step.opname == "STORE_ATTR"]
        if name in stored or name in inspect.get_annotations(kind):
            return UNKNOWN
    raise AttributeError(name)


def keywords(function):
    """Those of a `**options: Unpack[...]` too."""
    found = set()
    for name, parameter in inspect.signature(function).parameters.items():
        if unpacked := re.fullmatch(r"Unpack\[(\w+)\]", str(parameter.annotation)):
            home = function.__init__ if isinstance(function, type) else function
            options = getattr(sys.modules[home.__module__], unpacked[1])
            assert typing.is_typeddict(options)
            found |= set(options.__annotations__)
        elif parameter.kind in (
            parameter.KEYWORD_ONLY,
            parameter.POSITIONAL_OR_KEYWORD,
        ):
            found.add(name)
    return found


def is_in(module, path, arguments):
    first, *rest = path.split(".")
    if first not in module.__all__:
        return False
    value = getattr(module, first)
    try:
        for name in rest:
            value = member(value, name)
    except AttributeError:
        return False
    given = set(re.findall(r"(\w+)=", arguments or ""))
    return not given or (value is not UNKNOWN and given <= keywords(value))


def is_command(words):
    command = main
    for word in words:
        if word.startswith("-"):
            if not any(word in option.opts for option in command.params):
                return False
        elif isinstance(command, click.Group):
            command = command.get_command(click.Context(command), word)
            if command is None:
                return False
    return True


def exists(span):
    if span.startswith('"'):
        return True
    if span.startswith("crucible "):
        return is_command(span.split()[1:])
    if re.fullmatch(r"[a-z]+(-[a-z]+)+", span):
        return f"`{span}`" in (ROOT / "docs/diagnostics.md").read_text(encoding="utf-8")
    call = CALL.fullmatch(span)
    modules = map(importlib.import_module, MODULES)
    return bool(call) and any(is_in(module, *call.groups()) for module in modules)


def test_every_python_name_exists():
    found = set(spans())
    assert len(found) > 200
    assert sorted(span for span in found if not exists(span)) == []


@pytest.mark.parametrize(
    "span",
    [
        "forged",
        "Program",
        "Machine.casts",
        "Machine._chart",
        "Machine.cast(stat=)",
        "on(too=)",
        "Host(clocks=)",
        "Registry.guards",
        "crucible lints",
        "crucible lint --strictly",
        "unknown-things",
        "two words",
    ],
)
def test_a_wrong_name_is_noticed(span):
    assert not exists(span)

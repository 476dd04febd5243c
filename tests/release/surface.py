"""The public names, signatures and flags as data, and what would break a user of them."""

import dis
import enum
import inspect
import re
import tomllib
import typing
from datetime import timedelta
from importlib import import_module
from itertools import pairwise

import click

from crucible_gen.cli import main
from crucible_gen.pytest_plugin import pytest_addoption
from tests.support.charts import ROOT

FOR_PEOPLE = (
    "crucible_gen",
    "crucible_gen.dsl",
    "crucible_gen.linting",
    "crucible_gen.simulation",
    "crucible_gen.testgen",
    "crucible_gen.verification",
    "crucible_runtime",
    "crucible_runtime.cluster",
    "crucible_runtime.cluster.contract",
    "crucible_runtime.cluster.workers",
    "crucible_runtime.durable",
    "crucible_runtime.durable.stores",
    "crucible_runtime.durable.stores.contract",
    "crucible_runtime.evolution",
    "crucible_runtime.lifecycle",
    "crucible_runtime.otel",
)
FOR_MODULES = (
    "crucible_runtime.cel",
    "crucible_runtime.contract",
    "crucible_runtime.datamodel",
    "crucible_runtime.datamodel.js",
    "crucible_runtime.datamodel.js_globals",
    "crucible_runtime.datamodel.js_methods",
    "crucible_runtime.scxml",
)

OPAQUE = {
    "crucible_gen.Chart": "id name quench semantics temper to_json to_python version",
    "crucible_gen.dsl.Action": "",
    "crucible_gen.dsl.Condition": "",
    "crucible_gen.dsl.Invocation": "",
    "crucible_gen.dsl.Join": "",
    "crucible_gen.dsl.Operand": "is_in",
    "crucible_gen.dsl.Reference": "",
    "crucible_gen.dsl.State": "",
    "crucible_gen.dsl.Transition": "",
}
"""Classes of the compiler's model: users get them from functions, and may read only these."""

HANDED_OUT = """
    Actor AsyncHandle AsyncManager AsyncWatch Batch Check Comparison Converted Diff Frame
    Handle Handled Inspection Instance Machine Manager Notice Record Remote Repeated Report
    Result RigRun Run ScenarioResult SetAside SetAsideMessage Step Suite Watch
"""
"""Users call none of these classes."""

_SPECIAL = re.compile(
    "__(a?enter|a?iter|a?next|bool|call|contains|getitem|len|and|or|invert)__"
)
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
_PLAIN = (bool, int, float, str, timedelta, type(None))


def describe():
    """For each public name: its `parameters`, `bases`, `value`, `choices` or `asks`."""
    found = {}
    for name in FOR_PEOPLE + FOR_MODULES:
        module = import_module(name)
        for member in _exported(module):
            entries = _entries(key := f"{name}.{member}", getattr(module, member))
            # Which members generated code uses is shown by the modules that are kept.
            found |= entries if name in FOR_PEOPLE else {key: entries[key]}
    found |= _command("crucible", main)
    pytest_addoption(_Options(found))
    found |= {name: {} for name in _named_elsewhere()}
    return dict(sorted(found.items()))


def _named_elsewhere():
    """What users write in their settings, requirements and CI jobs."""

    def text(path):
        return (ROOT / path).read_text(encoding="utf-8")

    row = r"(?m)^\| `([a-z-]+)` \| (?:error|warning|either) "
    for code in re.findall(row, text("docs/diagnostics.md")):
        yield f"diagnostic {code}"
    for hook in re.findall(r"(?m)^- id: (\S+)", text(".pre-commit-hooks.yaml")):
        yield f"pre-commit {hook}"
    for path in ("pyproject.toml", "crucible_runtime/pyproject.toml"):
        project = tomllib.loads(text(path))["project"]
        for extra in project["optional-dependencies"].keys() - {"bench", "test"}:
            yield f"{project['name']}[{extra}]"
        for group, names in project.get("entry-points", {}).items():
            yield from (f"plugin {group} {name}" for name in names)


def _exported(module):
    if hasattr(module, "__all__"):
        return module.__all__
    assert module.__name__ in FOR_MODULES, f"{module.__name__} has no __all__"
    return [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and getattr(value, "__module__", "") == module.__name__
    ]


def _is_ours(kind):
    return kind.__module__.startswith("crucible_")


def _entries(name, value):
    if not (inspect.isclass(value) and _is_ours(value)):
        is_counter = name.endswith((".__version__", ".CONTRACT"))
        return {name: {} if is_counter else _constant(value) or _callable(value)}
    if name in OPAQUE:
        members, entry = OPAQUE[name].split(), {}
    else:
        members, entry = _members(value), _class(value)
    found = {name: entry}
    for member in members:
        attribute = getattr(value, member, None)
        found[f"{name}.{member}"] = _callable(attribute)
        if isinstance(attribute, enum.Enum):
            found[f"{name}.{member}"] = {"value": attribute.value}
        elif member == "kind" and hasattr(value, "to_envelope"):
            found[f"{name}.{member}"] = _constant(attribute)
    return found


def _constant(value):
    return {"value": value} if type(value) in (int, str) else {}


def _class(kind):
    entry = {}
    if issubclass(kind, BaseException):
        bases = [base.__name__ for base in kind.__mro__[1:-2]]
        entry["bases"] = [base for base in bases if base[0] != "_"]
    elif getattr(kind, "_is_protocol", False):
        entry["asks"] = _members(kind)
    elif hasattr(kind, "_from_payload"):  # an effect, which takes its fields by name
        entry["parameters"] = [
            [
                field,
                "KEYWORD_ONLY",
                *[repr(getattr(kind, field, 0))] * hasattr(kind, field),
            ]
            for field in kind._fields
        ]
    elif not (
        issubclass(kind, enum.Enum)
        or typing.is_typeddict(kind)
        or kind.__name__ in HANDED_OUT.split()
    ):
        entry["parameters"] = [row for row in _parameters(kind) if row[0][0] != "_"]
    return entry


def _members(kind):
    names = set()
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *vars(base).get("__annotations__", ())}
        if code := getattr(vars(base).get("__init__"), "__code__", None):
            names |= set(_stored_on_self(code))
    public = {name for name in names if name[0] != "_" or _SPECIAL.fullmatch(name)}
    return sorted(name for name in public if not name.startswith("test_"))


def _stored_on_self(code):
    steps = [s for s in dis.get_instructions(code) if s.opname != "EXTENDED_ARG"]
    for load, store in pairwise(steps):
        # Python 3.13 loads two locals with one instruction.
        loaded = load.argval if isinstance(load.argval, tuple) else (load.argval,)
        if store.opname == "STORE_ATTR" and loaded[-1:] == ("self",):
            yield store.argval


def _callable(value):
    if not (inspect.isfunction(value) or inspect.ismethod(value)):
        return {}
    entry = {"parameters": _parameters(value)}
    return entry | {"value": "async"} if inspect.iscoroutinefunction(value) else entry


def _parameters(function):
    """Each is a name, a kind, and perhaps a default. `**options` is spelt out."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # it has a built-in's constructor
        return []
    rows = []
    for each in parameters:
        if keys := _unpacked(function, each):
            rows += [[key, "KEYWORD_ONLY", "..."] for key in keys]
        elif each.default is each.empty:
            rows.append([each.name, each.kind.name])
        else:
            is_plain = type(each.default) in _PLAIN
            default = repr(each.default) if is_plain else "..."
            rows.append([each.name, each.kind.name, default])
    return rows


def _unpacked(function, parameter):
    text = parameter.annotation
    if not (isinstance(text, str) and text.startswith("Unpack[")):
        return []
    function = function.__init__ if inspect.isclass(function) else function
    names = inspect.unwrap(function).__globals__
    options = names.get(text.removeprefix("Unpack[").rstrip("]").partition("[")[0])
    return sorted(options.__annotations__) if options else []


def _command(name, command):
    found = {name: {}}
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    found[name]["parameters"] = [
        [each.name, "POSITIONAL_ONLY", *["..."] * (not each.required)]
        for each in arguments
    ]
    for option in command.params:
        if isinstance(option, click.Option):
            is_plain = type(option.default) in (int, float, str)
            takes = 0 if option.is_flag else option.nargs
            entry = {"value": [takes, option.default if is_plain else None]}
            if isinstance(option.type, click.Choice):
                entry["choices"] = sorted(option.type.choices)
            if option.required:
                entry["required"] = True
            for flag in option.opts + option.secondary_opts:
                found[f"{name} {flag}"] = entry
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            found |= _command(f"{name} {child}", command.get_command(context, child))
    return found


class _Options:
    """Stands for pytest's parser."""

    def __init__(self, found):
        self._found = found

    def getgroup(self, *_):
        return self

    def addoption(self, *flags, **_):
        self._found |= {f"pytest {flag}": {} for flag in flags}

    def addini(self, name, *_, **__):
        self._found[f"pytest {name}"] = {}


def breaks(old, new):
    """What a program that was written against `old` could trip over in `new`."""
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        if was.get("value") != now.get("value"):
            yield f"{name} was {was.get('value')}, and is {now.get('value')}"
        for key in ("bases", "choices"):
            if lost := set(was.get(key, ())) - set(now.get(key, ())):
                yield f"{name} has lost the {key} {sorted(lost)}"
        if "asks" in was and (more := set(now.get("asks", ())) - set(was["asks"])):
            yield f"{name} now asks a user's class for {sorted(more)}"
        if not was and "parameters" in now and name.rpartition(".")[2].islower():
            yield f"{name} was read, and must now be called"
        if "parameters" in was and "parameters" not in now:
            yield f"{name} can no longer be called"
        elif "parameters" in was:
            for fault in _call_breaks(was["parameters"], now["parameters"]):
                yield f"{name}: {fault}"
    for name, now in new.items():
        is_old_command = name.rpartition(" ")[0] in old
        if (
            is_old_command
            and now.get("required")
            and "required" not in old.get(name, {})
        ):
            yield f"{name} is now required"


def _call_breaks(old, new):
    named = {row[0]: row for row in new if row[1] in _BY_NAME}
    matched = []
    for position, (name, kind, *default) in enumerate(old):
        if kind in _BY_POSITION:
            row = new[position] if position < len(new) else None
            fits = row and row[1] in _BY_POSITION
            fits = fits and (kind == "POSITIONAL_ONLY" or named.get(name) is row)
        elif kind == "KEYWORD_ONLY":
            fits = row = named.get(name)
        else:
            fits = row = next((each for each in new if each[1] == kind), None)
        if not fits:
            yield f"{name} can no longer be given as it was"
        elif default and row[2:] != default:
            yield f"the default of {name} was {default[0]}"
        matched.append(row)
    for row in new:
        if row not in matched and len(row) == 2 and not row[1].startswith("VAR"):
            yield f"{row[0]} is new, and has no default"

"""The typed public names of a module: `Behaviors` and `Context`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..lower.plan import Plan
from ..model import Ref
from .literals import is_plain_name, literal, remark
from .namer import Namer, attributes

_RESULTS = {"guard": "bool", "action": "object", "assign": "Any", "service": "object"}
_PARAM_TYPES: dict[type, str] = {bool: "bool", int: "int", float: "float", str: "str"}
_BUILTINS = ("bool", "int", "float", "str", "object", "list", "dict")

# schema kind: (type, zero as Python, zero as JSON)
_SCALARS: dict[str, tuple[str, str, Any]] = {
    "string": ("str", '""', ""),
    "int": ("int", "0", 0),
    "float": ("float", "0.0", 0.0),
    "bool": ("bool", "False", False),
    "duration": ("_datetime.timedelta", "_datetime.timedelta()", 0),
    "time": (
        "_datetime.datetime",
        "_datetime.datetime.min.replace(tzinfo=_datetime.UTC)",
        "0001-01-01T00:00:00Z",
    ),
}


@dataclass
class Record:
    name: str
    fields: list[str] = field(default_factory=list)


class Surface:
    def __init__(
        self, plan: Plan, names: Mapping[str, str], schema: Mapping[str, Any] | None
    ):
        self.imports: set[str] = set()
        self.records: list[Record] = []
        self._classes = Namer()
        self.methods = self._methods(plan, names)
        if schema is not None:
            self._record("Context", schema)

    def _builtin(self, name: str, shadows: Any) -> str:
        """A method or field called `int` hides the type from the rest of its class."""
        if name in _BUILTINS and name in shadows:
            self.imports.add("builtins")
            return f"_builtins.{name}"
        return name

    def _methods(self, plan: Plan, names: Mapping[str, str]) -> list[tuple[str, str]]:
        """The signature of each behavior, with a remark that gives its kind and name."""
        uses: dict[str, tuple[list[str], list[Ref]]] = {}
        for (kind, name), refs in sorted(plan.behaviors.items(), key=lambda i: i[0][1]):
            kinds, all_refs = uses.setdefault(name, ([], []))
            kinds.append(kind)
            all_refs += refs
        shadows, methods = set(names.values()), []
        for name, (kinds, refs) in uses.items():
            second = "input: Any" if kinds == ["service"] else "event: rt.Event"
            if len(kinds) > 1:
                second = "event: Any"
            params = self._params(refs, shadows)
            given = {key for ref in refs for key in ref.params}
            fixed = [
                f"{_unused(part, given)}" for part in ("self", "context: Any", second)
            ]
            result = self._builtin(
                _RESULTS[kinds[0]] if len(kinds) == 1 else "Any", shadows
            )
            signature = (
                f"{names[name]}({', '.join([*fixed, '/', *params])}) -> {result}"
            )
            methods.append((signature, f"The {' and '.join(kinds)} {remark(name)}"))
        return methods

    def _params(self, refs: list[Ref], shadows: set[str]) -> list[str]:
        values: dict[str, list[Any]] = {}
        for ref in refs:
            for key, value in ref.params.items():
                values.setdefault(key, []).append(value)
        params = []
        for key in sorted(filter(is_plain_name, values)):
            types = {_PARAM_TYPES.get(type(value), "Any") for value in values[key]}
            types = (
                {"Any"}
                if "Any" in types
                else types - ({"int"} if "float" in types else set())
            )
            hint = " | ".join(self._builtin(name, shadows) for name in sorted(types))
            params.append(
                f"{key}: {hint}" + ("" if len(values[key]) == len(refs) else " = ...")
            )
        rest = [f"**{_unused('params: Any', set(values))}"] * (
            len(params) < len(values)
        )
        return ["*", *params, *rest] if params else rest

    def _record(self, wanted: str, schema: Mapping[str, Any]) -> str:
        record = Record(self._classes.unique(wanted))
        members = schema.get("fields") or []
        plain = {
            m["name"]
            for m in members
            if is_plain_name(m["name"]) and not _is_ours(m["name"])
        }
        names = attributes([m["name"] for m in members if m["name"] not in plain])
        namer = Namer()
        for name in (*plain, "rt"):
            namer.unique(name)
        names = {name: namer.unique(form) for name, form in names.items()}
        shadows = {*plain, *names.values()}
        for member in members:
            name = member["name"]
            hint, default, is_factory = self._field(member, record.name, shadows)
            options = [
                f"default_factory={default}" if is_factory else f"default={default}"
            ]
            options += [f'metadata={{"json": {literal(name)}}}'] * (name not in plain)
            if is_factory or len(options) > 1 or "(" in default:
                default = f"rt.field({', '.join(options)})"
            record.fields.append(f"{names.get(name, name)}: {hint} = {default}")
        self.records.append(record)
        return record.name

    def _field(
        self, member: Mapping[str, Any], owner: str, shadows: set[str]
    ) -> tuple[str, str, bool]:
        """Its type, its default, and whether that default is a factory."""
        kind, is_factory = member.get("kind"), False
        if kind in _SCALARS:
            hint, default, _ = _SCALARS[kind]
            hint = self._builtin(hint, shadows)
            self.imports.update(["datetime"] * hint.startswith("_datetime"))
        elif kind == "enum" and member.get("enum"):
            values = dict.fromkeys(map(literal, member["enum"]))
            hint, default = f"Literal[{', '.join(values)}]", next(iter(values))
        elif kind == "enum":
            hint, default = self._builtin("str", shadows), '""'
        elif kind == "object" and member.get("fields"):
            words = attributes([member.get("name") or "item"]).popitem()[1].split("_")
            hint = default = self._record(
                owner + "".join(map(str.title, words)), member
            )
            is_factory = True
        elif kind in ("list", "map", "object"):
            item = self._field(member.get("elem") or {}, owner, shadows)[0]
            key = "int" if (member.get("key") or {}).get("kind") == "int" else "str"
            default, is_factory = (
                self._builtin("list" if kind == "list" else "dict", shadows),
                True,
            )
            keys = "" if kind == "list" else f"{self._builtin(key, shadows)}, "
            hint = f"{default}[{keys}{item}]"
        else:
            return "Any", "None", False
        return (
            (f"{hint} | None", "None", False)
            if member.get("nullable")
            else (hint, default, is_factory)
        )


def zero_context(schema: Mapping[str, Any]) -> dict[str, Any]:
    """The context that a schema implies when none is given, as JSON values."""
    return {member["name"]: _zero(member) for member in schema.get("fields") or []}


def _zero(member: Mapping[str, Any]) -> Any:
    kind = member.get("kind") or ""
    if member.get("nullable"):
        return None
    if kind in _SCALARS:
        return _SCALARS[kind][2]
    if kind == "object":
        return zero_context(member)
    return {"enum": (member.get("enum") or [""])[0], "list": [], "map": {}}.get(kind)


def _unused(parameter: str, taken: set[str]) -> str:
    """A fixed parameter, renamed if the chart has a param of its name."""
    name, colon, hint = parameter.partition(":")
    while name in taken:
        name += "_"
    return name + colon + hint


def _is_ours(name: str) -> bool:
    """Whether a field of this name would hide something that annotations use."""
    return name in ("Any", "Literal", "rt") or name.startswith(("_", "Context"))

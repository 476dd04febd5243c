"""The dataclasses, and the first context, that a schema implies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .annotations import Annotations
from .literals import is_plain_name, literal
from .namer import Namer, attributes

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


class Records(list[Record]):
    """Each after those that it uses."""

    def __init__(self, annotations: Annotations) -> None:
        self._builtin = annotations.builtin
        self._modules = annotations.modules
        self._classes = Namer()

    def add(self, wanted: str, schema: Mapping[str, Any]) -> str:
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
        self.append(record)
        return record.name

    def _field(
        self, member: Mapping[str, Any], owner: str, shadows: set[str]
    ) -> tuple[str, str, bool]:
        """Its type, its default, and whether that default is a factory."""
        kind, is_factory = member.get("kind"), False
        if kind in _SCALARS:
            hint, default, _ = _SCALARS[kind]
            hint = self._builtin(hint, shadows)
            if hint.startswith("_datetime"):
                self._modules.add("datetime")
        elif kind == "enum" and member.get("enum"):
            values = dict.fromkeys(map(literal, member["enum"]))
            hint, default = f"Literal[{', '.join(values)}]", next(iter(values))
        elif kind == "enum":
            hint, default = self._builtin("str", shadows), '""'
        elif kind == "object" and member.get("fields"):
            words = attributes([member.get("name") or "item"]).popitem()[1].split("_")
            hint = default = self.add(owner + "".join(map(str.title, words)), member)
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


def _is_ours(name: str) -> bool:
    """Whether a field of this name would hide something that annotations use."""
    return name in ("Any", "Literal", "rt") or name.startswith(("_", "Context"))

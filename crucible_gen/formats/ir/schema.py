"""The JSON Schema of the IR, for editors. Run this module to print it."""

from __future__ import annotations

import json
from typing import Any

from .content_shapes import CONTENT, CONTENT_STEPS
from .keys import Key
from .shapes import FIELD_KINDS, LONGEST_DELAY, REQUIRES, SHAPES

_PLAIN: dict[str, list[str]] = {
    "string": ["string"],
    "name": ["string", "integer"],
    "bool": ["boolean"],
    "int": ["integer"],
    "object": ["object"],
    "scalar": ["string", "number", "boolean"],
    "any": ["string", "number", "boolean", "array", "object"],
}
_PLAIN["data"] = _PLAIN["any"]
_IS_PARALLEL = {
    "required": ["isParallel"],
    "properties": {"isParallel": {"const": True}},
}


def json_schema() -> str:
    shapes = {name: _shape(keys) for name, keys in SHAPES.items()}
    shapes["state"]["if"] = {**_has("children"), "not": _IS_PARALLEL}
    shapes["state"]["then"] = {"required": ["initialChild"]}
    _describe_additions(shapes)
    _describe_twins(shapes)
    requires = _key(Key("[ref]", "The guards that `assay` holds a context to."))
    shapes["state"]["properties"]["meta"]["properties"] = {REQUIRES: requires}
    delays = {"minimum": 0, "maximum": LONGEST_DELAY}
    shapes["transition"]["properties"]["after"] |= delays
    shapes["send"]["properties"]["delay"] |= delays
    shapes["field"]["properties"]["kind"]["examples"] = list(FIELD_KINDS)
    shapes["region"]["properties"]["states"]["minItems"] = 1
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Crucible IR 1.1",
        "description": "A statechart. Keys that are not listed are allowed, and kept.",
        **shapes.pop("machine"),
        "$defs": shapes,
    }
    return json.dumps(document, indent=2) + "\n"


def _has(key: str) -> dict[str, Any]:
    return {"required": [key], "properties": {key: {"type": "array", "minItems": 1}}}


def _describe_additions(shapes: dict[str, Any]) -> None:
    """What the table of shapes cannot say about the keys of 1.1."""
    machine = shapes["machine"]
    del machine["required"]
    machine["anyOf"] = [
        {**_has("states"), "required": ["states", "initial", "hasInitial"]},
        {"allOf": [_has("states"), _IS_PARALLEL]},
        _has("regions"),
    ]
    machine["properties"]["microstepLimit"]["minimum"] = 1
    branches = [_type("transition"), _type("[transition]")]
    for holder in ("state", "root", "invocation", "join"):
        keys = shapes[holder]["properties"]
        keys["timeout"] |= {
            "type": ["integer", "string", "null"],
            "minimum": 1,
            "pattern": "^[Pp].",
        }
        keys["onTimeout"]["anyOf"] = [
            {"type": ["string", "integer", "null"]},
            *branches,
        ]
    shapes["state"]["properties"]["choice"]["minItems"] = 1
    steps = ("action", "assign", "raise", *CONTENT_STEPS)
    shapes["step"]["oneOf"] = [{"required": [key]} for key in steps]
    shapes["join"]["required"] = ["children", "onDone"]
    shapes["join"]["properties"]["join"]["anyOf"] = [
        {"enum": ["all", "any", None]},
        {"type": "integer", "minimum": 1},
        _type("ref"),
    ]


def _describe_twins(shapes: dict[str, Any]) -> None:
    """A value and the code that would give it exclude each other."""
    for name, keys in CONTENT.items():
        twins = [(key, "expr" if key == "value" else f"{key}Expr") for key in keys]
        if pairs := [_given(*pair) for pair in twins if pair[1] in keys]:
            shapes[name]["not"] = {"anyOf": pairs}
    shapes["param"]["oneOf"] = [_given("expr"), _given("location")]


def _given(*keys: str) -> dict[str, Any]:
    not_null = {"not": {"type": "null"}}
    return {"required": list(keys), "properties": dict.fromkeys(keys, not_null)}


def _shape(keys: dict[str, Key]) -> dict[str, Any]:
    shape: dict[str, Any] = {"type": "object"}
    if required := [name for name, key in keys.items() if key.required]:
        shape["required"] = required
    return shape | {"properties": {name: _key(key) for name, key in keys.items()}}


def _key(key: Key) -> dict[str, Any]:
    schema: dict[str, Any]
    schema = {"enum": list(key.choices)} if key.choices else _type(key.type)
    if not key.required:  # null means the same as absent
        if "$ref" in schema:
            schema = {"anyOf": [schema, {"type": "null"}]}
        elif "enum" in schema:
            schema["enum"].append(None)
        else:
            schema["type"] = [*schema["type"], "null"]
    return {"description": key.doc, **schema}


def _type(kind: str) -> dict[str, Any]:
    if kind.startswith("["):
        return {"type": ["array"], "items": _type(kind[1:-1])}
    if kind == "machine":
        return {"$ref": "#"}
    return {"type": _PLAIN[kind]} if kind in _PLAIN else {"$ref": f"#/$defs/{kind}"}


if __name__ == "__main__":
    print(json_schema(), end="")

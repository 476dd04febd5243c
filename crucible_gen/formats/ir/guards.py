"""Guard expressions and behavior references, from the IR and back to it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from crucible_runtime.expressions import parse_duration
from crucible_runtime.frozen import FrozenDict

from ... import limits
from ...diagnostics import quote
from ...model import (
    AllOf,
    AnyOf,
    Code,
    Comparison,
    Constant,
    Field,
    Guard,
    Holds,
    InState,
    Membership,
    Named,
    Not,
    Operand,
    Ref,
)
from .fields import Fields, describe
from .shapes import OPERANDS, SYMBOLS

_INSIDE = "literal"  # where a literal operand keeps the extra keys of its inner object
_OPS = {symbol: op for op, symbol in SYMBOLS.items()}
_BROKEN = AllOf(())  # stands in after an error, so that reading can go on


def read_ref(fields: Fields) -> Ref:
    if fields.require("name") and not fields.values["name"]:
        site, advice = fields.site.at("name"), "write the name of a behavior"
        fields.problems.add(
            "bad-value", site, "a behavior's name cannot be empty", advice
        )
    name, params = fields.take_exact("name") or "", fields.take_object("params")
    return Ref(name, params, site=fields.site.at("name"), extra=fields.extra())


def read_guard(fields: Fields, depth: int = 1) -> Guard:
    if depth > limits.GUARD_DEPTH:
        message = f"this guard is nested more than {limits.GUARD_DEPTH} deep"
        fields.problems.add("too-deep", fields.site, message, "use a named guard")
        return _BROKEN
    guard = _read_condition(fields, depth) if fields.require("op") else None
    return replace(guard, site=fields.site, extra=fields.extra()) if guard else _BROKEN


def _read_condition(fields: Fields, depth: int) -> Guard | None:
    op = fields.take("op")
    if op in OPERANDS:
        message = f"{quote(op)} is an operand, not a condition"
        advice = 'compare it with something, as a child of "eq" for example'
        fields.problems.add("bad-guard", fields.site.at("op"), message, advice)
        return None
    if op == "leaf":
        ref = fields.require("ref", 'a "leaf"') and fields.take_part("ref")
        return Named(read_ref(ref)) if ref else None
    if op == "stateIn":
        present = fields.require("in", 'a "stateIn"')
        return InState(*fields.take_link("in")) if present else None
    if op == "holds":
        present, site = fields.require("cond", 'a "holds"'), fields.site.at("cond")
        return Holds(Code(fields.take_exact("cond"), site=site)) if present else None
    count = len(fields.values.get("children") or ())
    children = list(fields.take_list("children"))
    wanted = 2 if op in SYMBOLS else 1 if op in ("not", "in") else max(count, 1)
    if not count and "children" in fields.slips:
        fields.require("children", f"this {quote(op)}")
    elif count != wanted and "children" not in fields.broken:
        how_many = "at least 1" if op in ("and", "or") else f"exactly {wanted}"
        message = f'{quote(op)} takes {how_many} in "children", not {count}'
        site = fields.site.at("children")
        fields.problems.add("bad-guard", site, message, f"give it {how_many}")
    if op in ("and", "or", "not"):
        terms = tuple([read_guard(child, depth + 1) for child in children])
        if op == "not":
            return Not(terms[0]) if terms else None
        return AllOf(terms) if op == "and" else AnyOf(terms)
    operands = [operand for child in children if (operand := _read_operand(child))]
    members = (
        [found for item in fields.take_list("set") if (found := _read_literal(item))]
        if op == "in"
        else []
    )
    if len(operands) != wanted:
        return None
    if op == "in":
        return Membership(operands[0], tuple(members))
    return Comparison(operands[0], SYMBOLS[op], operands[1])


def _read_operand(fields: Fields) -> Operand | None:
    if not fields.require("op"):
        return None
    op = fields.take("op")
    if op == "field" and fields.require("path", 'a "field"'):
        site, path = fields.site.at("path"), tuple(fields.take_exact("path").split("."))
        if not all(path):
            advice = 'write field names joined by dots, such as "order.total"'
            fields.problems.add(
                "bad-guard", site, "this path has an empty part", advice
            )
        return Field(path, site=site, extra=fields.extra())
    if op == "literal" and fields.require("literal", 'a "literal"'):
        inner = fields.take_part("literal")
        if inner and (constant := _read_literal(inner)):
            inside = {_INSIDE: constant.extra} if constant.extra else {}
            return replace(constant, extra=FrozenDict({**fields.extra(), **inside}))
    elif op not in OPERANDS:
        message = f'a comparison takes "field" and "literal" operands, not {quote(op)}'
        advice = 'combine conditions with "and", "or" and "not"'
        fields.problems.add("bad-guard", fields.site.at("op"), message, advice)
    return None


def _read_literal(fields: Fields) -> Constant | None:
    if not all([fields.require("type"), fields.require("value")]):
        return None
    kind, value = fields.take("type"), fields.take_exact("value")
    if kind == "duration":
        fits = type(value) is str and parse_duration(value) is not None
        advice = 'write Go duration text, such as "1m30s" or "250ms"'
    else:
        types = {"int": (int, float), "float": (int, float), "bool": (bool,)}
        fits = type(value) in types.get(kind, (str,)) and (
            kind != "int" or value % 1 == 0
        )
        advice = 'change the value, or its "type"'
    site = fields.site.at("value")
    if not fits:
        message = f"{describe(value)} is not of type {quote(kind)}"
        fields.problems.add("wrong-type", site, message, advice)
    return Constant(kind, value, site=site, extra=fields.extra()) if fits else None


def write_ref(ref: Ref) -> dict[str, Any]:
    return {
        **ref.extra,
        "name": ref.name,
        **({"params": ref.params} if ref.params else {}),
    }


def write_guard(guard: Guard | Operand) -> dict[str, Any]:
    written: dict[str, Any]
    match guard:
        case Named(ref):
            written = {"op": "leaf", "ref": write_ref(ref)}
        case InState(state):
            written = {"op": "stateIn", "in": state.name}
        case AllOf(terms) | AnyOf(terms):
            op = "and" if isinstance(guard, AllOf) else "or"
            written = {"op": op, "children": [write_guard(term) for term in terms]}
        case Not(term):
            written = {"op": "not", "children": [write_guard(term)]}
        case Holds(code):
            written = {"op": "holds", "cond": code.source}
        case Comparison(left, symbol, right):
            written = {
                "op": _OPS[symbol],
                "children": [write_guard(left), write_guard(right)],
            }
        case Membership(operand, members):
            written = {"op": "in", "children": [write_guard(operand)]}
            if members:
                written["set"] = [
                    {**m.extra, "type": m.type, "value": m.value} for m in members
                ]
        case Field(path):
            written = {"op": "field", "path": ".".join(path)}
        case Constant(kind, value):
            inner = {**guard.extra.get(_INSIDE, {}), "type": kind, "value": value}
            written = {"op": "literal", "literal": inner}
    return {**guard.extra, **written}

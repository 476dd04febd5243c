import json

import pytest

import crucible_gen
from tests.support.charts import document, load, on, shared, state
from tests.support.corpus import cases

CODES = {"unknown-field", "operand-type", "unknown-member", "unordered-type"}
CITY = [{"name": "city", "kind": "string"}, {"name": "floor", "kind": "int"}]
FIELDS = [
    *[{"name": k, "kind": k} for k in ("int", "float", "bool", "duration", "time")],
    {"name": "note", "kind": "string"},
    {"name": "status", "kind": "enum", "enum": ["draft", "placed"]},
    {"name": "limit", "kind": "int", "nullable": True},
    {"name": "address", "kind": "object", "fields": CITY},
    {"name": "billing", "kind": "object", "nullable": True, "fields": CITY},
    {"name": "lines", "kind": "list", "elem": {"kind": "object", "fields": CITY}},
    {"name": "stock", "kind": "map", "elem": {"kind": "int"}},
    {"name": "open", "kind": "object"},
    {"name": "extra", "kind": "any", "nullable": True},
    {"name": "kindless"},
]


def constant(value):
    kind = {str: "string", int: "int", float: "float", bool: "bool"}[type(value)]
    return {"type": kind, "value": value}


def operand(value):
    """A field is written as "$path"."""
    if isinstance(value, str) and value.startswith("$"):
        return {"op": "field", "path": value[1:]}
    return {"op": "literal", "literal": constant(value)}


def term(left, op, right):
    if op == "in":
        return {"op": op, "children": [operand(left)], "set": [*map(constant, right)]}
    return {"op": op, "children": [operand(left), operand(right)]}


def problems(guard, fields=FIELDS, **keys):
    ir = document(
        state("a", on("go", "a", guardExpr=guard, **keys)), context={"fields": fields}
    )
    try:
        return crucible_gen.loads(json.dumps(ir, indent=1), "chart.json").temper(
            lint=False
        )
    except crucible_gen.ChartError as error:
        return error.diagnostics


@pytest.mark.parametrize(
    "guard",
    [
        ("$int", "lt", 1.5),
        (3, "ge", "$float"),
        ("$int", "eq", "$address.floor"),
        ("$bool", "ne", True),
        ("$note", "lt", "m"),
        ("$note", "eq", "$status"),
        ("$status", "in", ["draft", "placed"]),
        ("$duration", "gt", "1m30s"),
        ("$duration", "gt", "$note"),
        ("$duration.days", "gt", 1),
        ("$time", "lt", "$time"),
        ("$time", "lt", "2030-01-01T00:00:00Z"),
        ("$limit", "eq", 3),
        ("$billing.city", "eq", "Oslo"),
        ("$address", "eq", "$billing"),
        ("$stock.anything", "gt", 0),
        ("$open.a.b", "gt", 0),
        ("$extra.a", "in", [1, "x"]),
        ("$extra", "lt", 1),
        ("$kindless.a", "lt", "x"),
    ],
)
def test_what_can_work_passes(guard):
    assert problems(term(*guard)) == ()


@pytest.mark.parametrize(
    ("guard", "code", "marked", "message", "advice"),
    [
        (
            ("$staus", "eq", 1),
            "unknown-field",
            '"staus"',
            'the context has no field "staus"',
            'did you mean "status"?',
        ),
        (
            ("$address.zip", "eq", 1),
            "unknown-field",
            '"address.zip"',
            '"address" has no field "zip"',
            'use one of "city", "floor"',
        ),
        (
            ("$lines.city", "eq", "x"),
            "unknown-field",
            '"lines.city"',
            '"lines" is a list, so it has no field "city"',
            "use a named guard to look at its items",
        ),
        (
            ("$int.value", "eq", 1),
            "unknown-field",
            '"int.value"',
            '"int" is an int, so it has no field "value"',
            'end the path at "int"',
        ),
        (
            ("7", "lt", "$stock.nails"),
            "operand-type",
            '"7"',
            'the field "stock.nails" is an int, but "7" is a string',
            "compare it with a number",
        ),
        (
            ("$bool", "in", [True, 0]),
            "operand-type",
            "0",
            'the field "bool" is a bool, but 0 is an int',
            "compare it with true or false",
        ),
        (
            ("$duration", "gt", "soon"),
            "operand-type",
            '"soon"',
            'the field "duration" is a duration, but "soon" is a string',
            'compare it with a duration, such as "1m30s"',
        ),
        (
            ("$status", "in", ["draft", "plaecd"]),
            "unknown-member",
            '"plaecd"',
            'the field "status" is never "plaecd": that is not a member of its enum',
            'did you mean "placed"?',
        ),
        (
            ("$lines", "gt", 0),
            "unordered-type",
            '"lines"',
            'the field "lines" is a list, which has no order',
            "test it for equality, or use a named guard",
        ),
    ],
)
def test_errors(guard, code, marked, message, advice):
    (found,) = problems({"op": "not", "children": [term(*guard)]})
    at = found.location
    assert (found.code, found.severity) == (code, "error")
    assert (found.message, found.help) == (message, advice)
    assert at.text[at.column - 1 :][: at.length] == marked
    assert found.within == 'the transition on "go" from "a"'


@pytest.mark.parametrize(
    ("guard", "code", "part"),
    [
        (("$limit", "gt", 0), "nullable-field", 'when "limit" is null'),
        (("$int", "gt", "$billing.floor"), "nullable-field", 'when "billing" is null'),
        (("$status", "gt", "draft"), "unordered-type", "ordered as text"),
    ],
)
def test_warnings(guard, code, part):
    (found,) = problems(term(*guard))
    assert (found.code, found.severity) == (code, "warning")
    assert part in found.message


def test_a_named_guard_before_it_may_have_ruled_null_out():
    assert problems(term("$limit", "gt", 0), guards="hasLimit") == ()


@pytest.mark.parametrize(
    "fields",
    [
        [],
        "x",
        [3],
        [{"kind": "int"}],
        [{"name": "x", "kind": "decimal"}],
        [{"name": "x", "kind": ["int"]}],
        [{"name": "x", "kind": "map", "elem": 3}],
        [{"name": "x", "kind": "object", "fields": {"y": 1}}],
    ],
)
def test_an_empty_or_faulty_schema_adds_no_errors(fields):
    assert not CODES & {p.code for p in problems(term("$x.y", "lt", 1), fields)}


def is_clean(ir):
    return not {*CODES, "nullable-field"} & {
        p.code for p in load(ir).temper(lint=False)
    }


def test_the_corpus_is_clean():
    typed = [c["machine"] for c in cases("crucible") if "context" in c["machine"]]
    assert typed and all(map(is_clean, typed))


def test_the_upstream_examples_are_clean():
    paths = list(shared("conformance/crucible/upstream/examples").glob("*.json"))
    assert paths and all(is_clean(json.loads(path.read_bytes())) for path in paths)

"""The diagnostics of a chart's CEL."""

from __future__ import annotations

import re
from dataclasses import replace

from ..analysis.behaviors import is_expression, mentions
from ..diagnostics import Diagnostic, Location, quote
from ..model import Chart, Expression
from .compiled import compile_all
from .tree import Fault

_CODES = {
    "syntax": "cel-syntax",
    "type": "cel-type",
    "field": "cel-unknown-field",
    "unsupported": "cel-unsupported",
}
_TOKEN = re.compile(r"""\w+|"[^"\n]*"|'[^'\n]*'|[=!<>]=|&&|\|\|""")
_CHARACTER = re.compile(r"\\u[dD][89abAB]..\\u....|\\u....|\\U.{8}|\\x..|\\.|.")


def check_expressions(chart: Chart) -> list[Diagnostic]:
    used = [m for m in mentions(chart) if is_expression(chart, m)]
    if not used:
        return []
    found = [
        Diagnostic(
            "cel-params",
            f"the {kind} {quote(ref.name)} is written in CEL, and takes no params",
            ref.site.locate(),
            help="write the values into the expression",
        )
        for kind, ref, *_ in used
        if ref.params
    ]
    first = chart.expressions[used[0].ref.name].site
    if not (chart.schema and chart.schema.get("fields")):
        message = "CEL reads the fields of the context, but the chart declares none"
        advice = 'give it a "context" schema, or in the DSL a context class with fields'
        return [
            *found,
            Diagnostic("cel-no-schema", message, first.locate(), help=advice),
        ]
    try:
        results = compile_all(chart)
    except ImportError:
        message = (
            "checking CEL needs the package cel-expr-python, which is not installed"
        )
        advice = 'pip install "cel-expr-python>=0.1.4"; only compiling needs it'
        return [
            *found,
            Diagnostic("cel-not-installed", message, first.locate(), help=advice),
        ]
    for (kind, name), result in results.items():
        if isinstance(result, list):
            within = f"the {kind} {quote(name)}"
            found += [_diagnostic(f, chart.expressions[name], within) for f in result]
    return found


def _diagnostic(fault: Fault, expression: Expression, within: str) -> Diagnostic:
    where, source, note = expression.site.locate(), expression.source, ""
    if fault.offset is not None:
        start = max(0, min(fault.offset, len(source) - 1))
        token = _TOKEN.match(source, start)
        if exact := _inside(where, source, start, token.end() if token else start + 1):
            where = exact
        else:
            note = f"at character {start + 1} of the expression: {quote(source[start:][:30])}"
    code = _CODES[fault.kind]
    return Diagnostic(code, fault.message, where, "error", within, note, fault.help)


def _inside(where: Location, source: str, start: int, end: int) -> Location | None:
    """A stretch of an expression, if its string literal is all on the line shown."""
    written = where.text[where.column - 1 :][: where.length]
    if (at := written.find(source)) >= 0:
        return replace(where, column=where.column + at + start, length=end - start)
    columns = [match.start() for match in _CHARACTER.finditer(written)][1:]
    if len(columns) != len(source) + 1 or written[0] != written[-1]:
        return None
    length = columns[end] - columns[start]
    return replace(where, column=where.column + columns[start], length=length)

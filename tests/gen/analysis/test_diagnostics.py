"""How a problem is shown, and that every code is documented."""

import ast
import copy
import re

import pytest

from crucible_gen import ChartError, Diagnostic, Location, loads
from tests.support.charts import ROOT


def shown(line, marked):
    at = Location("a.json", 7, line.index(marked) + 1, len(marked), line)
    return str(Diagnostic("code", "message", at)).split("\n")[1:]


def test_the_layout():
    at = Location("kiln.json", 41, 9, 6, '  "to": "soak"')
    problem = Diagnostic("unknown-target", "no", at, "error", "a move", "why", "fix")
    assert str(problem).split("\n") == [
        "kiln.json:41:9: error[unknown-target]: no",
        '   41 |   "to": "soak"',
        "      |         ^^^^^^",
        "  in a move",
        "  note: why",
        "  help: fix",
    ]


def test_carets_allow_for_tabs_wide_letters_and_control_codes():
    assert shown("\t状\x1b bad", "bad") == [
        "    7 |     状\\x1b bad",
        "      |            ^^^",
    ]


def test_a_long_line_is_cut_around_the_place():
    line, carets = shown("x" * 5000 + "bad" + "y" * 5000, "bad")
    assert line == f"    7 | ...{'x' * 50}bad{'y' * 47}..."
    assert carets.index("^^^") == line.index("bad")


def test_a_copied_error_reads_the_same():
    with pytest.raises(ChartError) as caught:
        loads("{}")
    assert str(copy.deepcopy(caught.value)) == str(caught.value)


def codes_in_the_source():
    """A code is the only hyphenated lower-case string in the parts that report.

    Those of `xml_text.py` are code pages.
    """
    found = {"duplicate-state", "duplicate-region"}  # made from the kind of node
    found |= {"unknown-event", "unknown-guard", "unknown-delay"}  # likewise
    found.add("nondeterministic")  # the one that is a single word
    for path in (ROOT / "crucible_gen").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        reports = r"Diagnostic\(|problems\.add\(|\bfault\(|\.error\(\s*\"|Refusal\(|refuse\(\s*\"[a-z]+-"
        is_rule = path.parent.name == "linting"
        if (is_rule or re.search(reports, source)) and path.name != "xml_text.py":
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    found.update(re.findall(r"\A[a-z]+(?:-[a-z]+)+\Z", node.value))
    return found - {"stand-in"}  # the name of a chart


def test_the_docs_list_every_code_once():
    page = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    listed = re.findall(
        r"^\| `([a-z-]+)` \| (?:error|warning|either) ", page, re.MULTILINE
    )
    assert sorted(listed) == sorted(codes_in_the_source())

"""XML as people save it, and as it must not be."""

import subprocess
import sys

import pytest

from crucible_gen import ChartError, limits, loads
from tests.support.charts import ROOT

NAMESPACE = "http://www.w3.org/2005/07/scxml"
PLAIN = '<scxml><state id="a"/></scxml>'


def declaring(encoding, name="é"):
    head = f'<?xml version="1.0" encoding="{encoding}"?>'
    return f'{head}\r\n<scxml><state id="{name}"/></scxml>'


def refusal(data, file="<chart>"):
    with pytest.raises(ChartError) as caught:
        loads(data, file)
    (problem,) = caught.value.diagnostics
    return problem


@pytest.mark.parametrize(
    ("declared", "codec", "name"),
    [
        ("UTF-8", "utf-8-sig", "é🟢"),
        *[("UTF-16", codec, "é🟢") for codec in ("utf-16", "utf-16-be", "utf-16-le")],
        *[("UTF-32", codec, "é🟢") for codec in ("utf-32", "utf-32-be")],
        ("ISO-8859-1", "latin-1", "é"),
        ("windows-1251", "cp1251", "дверь"),
        ("Shift_JIS", "shift_jis", "表示"),
        ("Windows-31J", "cp932", "①"),
        ("ISO-2022-JP", "iso2022_jp", "表示"),
        ("GB18030", "gb18030", "开门"),
        ("IBM500", "cp500", "é"),
    ],
)
def test_encodings(declared, codec, name):
    chart = loads(declaring(declared, name).encode(codec))
    assert (chart.root.children[0].name, chart.warnings) == (name, ())


@pytest.mark.parametrize(
    ("declared", "codec", "name", "words"),
    [
        ("UTF-8", "utf-16", "é", "saved as UTF-16"),
        ("utf-16", "utf-8", "é", "saved as UTF-8"),
        ("ISO-8859-1", "utf-8-sig", "é", "saved as UTF-8"),
        ("ISO-8859-1", "utf-8", "Ã©", "looks like UTF-8"),
    ],
)
def test_a_false_declaration_that_can_be_read(declared, codec, name, words):
    chart = loads(declaring(declared).encode(codec))
    (warning,) = chart.warnings
    assert (warning.code, warning.location.column) == ("bad-encoding", 31)
    assert chart.root.children[0].name == name and words in warning.message


@pytest.mark.parametrize(
    ("declared", "codec", "line", "words"),
    [
        ("UTF-8", "cp1252", 2, 'declares the encoding "UTF-8"'),
        ("US-ASCII", "utf-8", 2, "saved as UTF-8"),
        *[(name, "utf-8", 1, "not known") for name in ("elvish", "zlib", "idna", "")],
    ],
)
def test_a_false_declaration_that_cannot(declared, codec, line, words):
    problem = refusal(declaring(declared).encode(codec))
    assert (problem.code, problem.location.line) == ("bad-encoding", line)
    assert words in str(problem)


@pytest.mark.parametrize(
    "text",
    [
        f'<scxml xmlns="{NAMESPACE}"><state id="a"/></scxml>',
        f'<s:scxml xmlns:s="{NAMESPACE}"><s:state s:id="a"/></s:scxml>',
        "\ufeff\n  " + declaring("latin-1", "a"),
        f'<!DOCTYPE scxml SYSTEM "absent.dtd" [<!ELEMENT scxml ANY>]>{PLAIN}',
    ],
)
def test_spellings_of_one_chart(text):
    for data in (text, text.encode().removeprefix(b"\xef\xbb\xbf")):
        chart = loads(data, "chart.json")
        assert chart == loads(PLAIN) and chart.warnings == ()


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (f'<!DOCTYPE s [^<!ENTITY a "b">]>{PLAIN}', "xml-entity", "refused"),
        (f'<!DOCTYPE s [^<!ENTITY % a SYSTEM "b"> %a;]>{PLAIN}', "xml-entity", '"a"'),
        (f'<!DOCTYPE s [<!ATTLIST state id ID ^"b">]>{PLAIN}', "xml-entity", "default"),
        ('<!DOCTYPE s SYSTEM "s"><scxml name="^&a;"/>', "xml-syntax", "&a;"),
        ('<!DOCTYPE s SYSTEM "s"><scxml>^&a;</scxml>', "xml-syntax", "&a;"),
        ("<scxml>^&nbsp;</scxml>", "xml-syntax", "&nbsp;"),
        ("^", "xml-syntax", "empty"),
        (f"^```xml {PLAIN}", "xml-syntax", "Markdown"),
        ('<scxml é="🟢 ^< 1"/>', "xml-syntax", "&lt;"),
        ('<scxml a="b &^& c"/>', "xml-syntax", "&amp;"),
        ("<scxml>a <^ b</scxml>", "xml-syntax", "CDATA"),
        ("<scxml a=^b/>", "xml-syntax", "in quotes"),
        ("<scxml a=^\u201cb\u201d/>", "xml-syntax", "straight quotes"),
        ('<scxml a="" ^a=""/>', "xml-syntax", "remove one"),
        ("<scxml><!-- a --^ b --></scxml>", "xml-syntax", "comment"),
        ("<scxml>^\ud800</scxml>", "xml-syntax", "U+D800"),
        ("<scxml><state></^scxml>", "xml-syntax", "<state> of line 1 is not closed"),
        ("<scxml><state/>^", "xml-syntax", "</scxml>"),
        (f"{PLAIN}^{PLAIN}", "xml-syntax", "one chart"),
        ('<!-- c -->^<?xml version="1.0"?><scxml/>', "xml-syntax", "very start"),
        ('<scxml><state ^q:a="" q:b=""/></scxml>', "xml-syntax", "xmlns:q"),
        ("  <^html/>", "not-scxml", "<html>"),
    ],
)
def test_refusals_name_their_place_and_cause(text, code, words):
    problem = refusal(text.replace("^", ""), "chart.scxml")
    assert (problem.code, problem.location.column) == (code, text.index("^") + 1)
    assert words in str(problem)


def nested(opening, closing, depth, around="{}"):
    return f"<scxml>{around.format(opening * depth + closing * depth)}</scxml>"


ENTRY = "<state><onentry>{}</onentry></state>"
DATA = '<datamodel><data id="x">{}</data></datamodel><state/>'


@pytest.mark.parametrize(
    ("opening", "closing", "most", "around"),
    [
        ("<state>", "</state>", limits.STATE_DEPTH, "{}"),
        ('<if cond="True">', "</if>", limits.CONTENT_DEPTH, ENTRY),
        ('<foreach array="[]" item="x">', "</foreach>", limits.LOOP_DEPTH, ENTRY),
        ("[", "]", limits.VALUE_DEPTH, DATA),
        ("<a>", "</a>", limits.XML_DEPTH - 3, DATA),
    ],
)
def test_limits_of_depth(opening, closing, most, around):
    assert loads(nested(opening, closing, most, around)).warnings == ()
    for depth in (most + 1, 20_000):
        assert refusal(nested(opening, closing, depth, around)).code == "too-deep"


@pytest.mark.parametrize("limit", ["STATES", "XML_ELEMENTS", "FILE_BYTES"])
def test_limits_of_size(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 5)
    assert refusal(f"<scxml>{'<state/>' * 6}</scxml>").code == "too-large"


def test_columns_count_characters_along_one_long_line():
    row = '<state id="é{0}" colour=""><transition event="e" target="é{0}"/></state>'
    text = f"<scxml>{''.join(map(row.format, range(2000)))}</scxml>"
    warnings = loads(text).warnings
    assert len(warnings) == 2000
    assert warnings[-1].location.column == text.rindex("colour") + 1


def test_other_formats_do_not_import_the_reader():
    program = """if True:
        import sys, crucible_gen
        crucible_gen.loads('{"initial": "a", "states": {"a": {}}}')
        print([m for m in sys.modules if "expat" in m or "formats.xml" in m])"""
    command = [sys.executable, "-c", program]
    assert subprocess.check_output(command, cwd=ROOT, timeout=60).strip() == b"[]"

"""Files as people save and type them."""

import codecs
import json

import pytest

from crucible_gen import ChartError, load, loads
from tests.support.charts import document, on, state

IR = document(state("fermé", on("🔑", "open")), state("open"))
TEXT = json.dumps(IR, indent=2, ensure_ascii=False)


def refusal(data):
    with pytest.raises(ChartError) as caught:
        loads(data, "chart.json")
    return caught.value.diagnostics


def places(data):
    return [(d.code, d.location.line, d.location.column) for d in refusal(data)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("bom", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_every_unicode_file_gives_the_same_module(encoding, bom, newline):
    data = (bom + TEXT.replace("\n", newline)).encode(encoding)
    assert loads(data).to_python(format=False) == loads(TEXT).to_python(format=False)
    assert places((bom + f'{{{newline} "é" 1}}').encode(encoding)) == [
        ("json-syntax", 2, 6)
    ]


@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize("bom", [b"", codecs.BOM_UTF8])
def test_a_legacy_code_page_is_named(bom, newline):
    data = bom + b"{" + newline + '"name": "café"}'.encode("cp1252")
    assert places(data) == [("bad-encoding", 2, 13)]
    assert "0xE9" in refusal(data)[0].message
    assert "legacy code page" in refusal(data)[0].note


def test_utf16_that_is_cut_short():
    (problem,) = refusal(TEXT.encode("utf-16")[:-1])
    assert (problem.code, "cut short" in problem.note) == ("bad-encoding", True)


def test_comments_and_trailing_commas_do_not_hide_other_problems():
    text = """// A door.
{"states": [{"name": "http://a,]"},], /* two
lines */ "initial": "b",
"hasInitial": true, # yes
}"""
    assert places(text) == [
        ("json-comment", 1, 1),
        ("trailing-comma", 2, 35),
        ("json-comment", 2, 39),
        ("unknown-initial", 3, 21),
        ("trailing-comma", 4, 19),
        ("json-comment", 4, 21),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ('{"states": [', "ends too early"),
        ('{"name": "ab', "close the string"),
        ("{'name': 1}", "straight double quotes"),
        ("{\u201cname\u201d: 1}", "straight double quotes"),
        ("{name: 1}", "put the key in double quotes"),
        ('{"a": True}', "true, false and null"),
        ('{"a":\u00a01}', "U+00A0"),
        ('{"a": "b\nc"}', "close the string"),
        ('{"srcFile": "C:\\charts"}', "backslash"),
        ('{"srcFile": "C:\\users"}', "backslash"),
        ("{} {}", "one chart"),
        ("```json\n{}\n```", "Markdown"),
        ('{"a": 1 "b": 2}', "missing comma"),
    ],
)
def test_a_syntax_error_names_its_cause(text, words):
    (problem,) = refusal(text)
    assert problem.code == "json-syntax"
    assert words in str(problem)


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999", "9" * 5000], ids=len)
def test_numbers_that_json_cannot_hold(number):
    text = '{"meta": {"n": ' + number + "}," + TEXT[1:]
    assert places(text) == [("bad-number", 1, 16)]


def test_a_duplicate_key_is_the_only_problem_that_it_causes():
    text = """{"states": [{"name": "a"}], "initial": "a", "hasInitial": true,
"st\\u0061tes": [{"name": "b"}]}"""
    assert places(text) == [("duplicate-key", 2, 1)]
    assert refusal(text)[0].note == "the first is on line 1"


@pytest.mark.parametrize("name", ["absent.json", ".", "nul\0.json"])
def test_a_file_that_cannot_be_read(tmp_path, name):
    with pytest.raises(ChartError, match=r"error\[unreadable-file\]"):
        load(tmp_path / name)

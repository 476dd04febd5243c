"""Child charts, the files that a chart may read, and SCXML in a build."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from crucible_gen import ChartError, limits, load, loads
from crucible_gen.model import Code, Script
from crucible_gen.project.jobs import jobs_for
from tests.support.charts import ROOT

LEAF = "<scxml><final/></scxml>"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "charts").mkdir()
    monkeypatch.chdir(tmp_path / "charts")


def save(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def holding(body):
    return f'<scxml><state id="a">{body}</state></scxml>'


def invoking(*sources):
    return holding("".join(f'<invoke src="{src}"/>' for src in sources))


def sources(chart):
    return [session.src for session in chart.root.children[0].sessions]


def errors(name):
    with pytest.raises(ChartError) as caught:
        load(name)
    return caught.value.diagnostics


def test_files_are_flattened_through_cycles():
    save("sub/b.xml", invoking("c%20d.scxml", "../top.scxml"))
    save("sub/c d.scxml", invoking("b.xml"))
    top = load(save("top.scxml", invoking("file:./sub/b.xml", "sub\\b.xml")))
    assert sources(top) == ["sub/b.xml", "sub/b.xml"]
    assert {key: sources(child) for key, child in top.charts.items()} == {
        "sub/b.xml": ["sub/c d.scxml", "top.scxml"],
        "sub/c d.scxml": ["sub/b.xml"],
        "top.scxml": sources(top),
    }
    assert not any(child.charts for child in top.charts.values())
    assert top.reads == tuple(map(os.path.realpath, ["sub/b.xml", "sub/c d.scxml"]))
    assert load(os.path.abspath("top.scxml")) == top


def test_a_cycle_through_a_link_ends():
    os.symlink(".", "again")
    top = load(save("top.scxml", invoking("again/top.scxml")))
    assert list(top.charts) == ["again/top.scxml"]


def test_inline_charts_are_named_by_where_they_stand():
    inline = "<invoke><content>{}</content></invoke>".format
    top = loads(holding(f"""
        <datamodel><data id="x">{LEAF}</data></datamodel>
        {inline(holding(inline(LEAF)))}{inline(LEAF)}
        <invoke><content expr="x"/></invoke>"""))
    assert sources(top) == ["#a.1", "#a.2", Code("x")]
    assert top.root.children[0].data[0].value == "#x.1"
    assert sorted(top.charts) == ["#a.1", "#a.1/a.1", "#a.2", "#x.1"]


def test_a_chart_chosen_at_run_time_is_any_that_a_string_names():
    for name in ("one.scxml", "two", "three.xml", "unnamed.scxml", "../out.scxml"):
        save(name, LEAF)
    save("other.xml", "<other/>")
    data = """<datamodel>
        <data id="x" expr="['./one.scxml', 'file:two', 'other.xml', '../out.scxml']"/>
        <data id="y">three.xml</data><data id="z">"absent.scxml"</data>
        </datamodel><!-- 'unnamed.scxml' -->"""
    assert load(save("top.scxml", holding(data))).charts == {}
    top = load(save("top.scxml", holding(data + '<invoke srcexpr="y"/>')))
    assert sorted(top.charts) == ["one.scxml", "three.xml", "two"]


def test_data_and_scripts_are_read_at_build_time():
    Path("x.json").write_text('{"é": 1}', encoding="utf-16")
    save("s.py", "\ufeffif x:\r\n  x = 1\r\n")
    body = '<datamodel><data id="x" src="x.json"/></datamodel><script src="s.py"/>'
    root = load(save("top.scxml", f"<scxml>{body}<final/></scxml>")).root
    assert root.data[0].value == {"é": 1}
    assert root.entry == (Script(Code("if x:\n  x = 1")),)


@pytest.mark.parametrize(
    ("src", "words"),
    [
        ("../out.scxml", "outside"),
        ("%2e%2e/out.scxml", "outside"),
        ("file://{parent}/out.scxml", "outside"),
        ("link.scxml", "outside"),
        ("https://charts.invalid/a.scxml", "URL"),
        ("file://charts.invalid/a.scxml", "URL"),
        ("absent.scxml", "No such file"),
        ("a%00b", "cannot read"),
        (".", "not a regular file"),
        ("pipe", "not a regular file"),
        ("#a.1", "a part of a file"),
    ],
)
def test_what_src_may_not_name(src, words, tmp_path):
    os.symlink(save("../out.scxml", LEAF), "link.scxml")
    os.mkfifo("pipe")
    (problem,) = errors(save("top.scxml", invoking(src.format(parent=tmp_path))))
    assert (problem.code, problem.location.column) == ("bad-src", 35)
    assert words in problem.message


def test_text_in_memory_has_no_folder():
    save("b.scxml", LEAF)
    with pytest.raises(ChartError, match="not from a file"):
        loads(invoking("b.scxml"), save("top.scxml", LEAF))


def test_all_the_files_share_one_limit(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 150)
    names = [save(name, LEAF.ljust(100)) for name in "bc"]
    (problem,) = errors(save("top.scxml", invoking(*names)))
    assert problem.code == "too-large"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("<scxml>\n<state></scxml>", "xml-syntax"),
        ("<scxml>\n<state><invoke/></state></scxml>", "missing-attribute"),
        ('<scxml>\n<state id="x"/><state id="x"/></scxml>', "duplicate-state"),
    ],
)
def test_a_fault_in_a_child_names_its_file(text, code):
    save("in/sub/b.scxml", text)
    (problem,) = errors(save("in/top.scxml", invoking("sub/b.scxml")))
    at = problem.location
    assert (problem.code, Path(at.file), at.line) == (code, Path("in/sub/b.scxml"), 2)


def test_the_top_chart_has_the_warnings_of_its_children():
    save("b.scxml", '<scxml><final colour="red"/></scxml>')
    top = load(save("top.scxml", invoking("b.scxml")))
    assert [w.location.file for w in top.warnings] == ["b.scxml"]


def test_a_folder_gives_its_scxml_and_no_other_xml():
    save("a.scxml", "broken")
    save("pom.xml", "<!-- <scxml> --><project><scxml/></project>")
    text = '<?xml version="1.0"?><!DOCTYPE s><!-- <a> --><s:scxml xmlns:s="">'
    Path("b-c.XML").write_text(text, encoding="utf-16")
    outputs = [job.output for job in jobs_for(".", None)]
    assert outputs == ["a_machine.py", "b_c_machine.py"]


def test_a_watch_learns_of_files_even_from_a_build_that_fails():
    save("b.scxml", "<scxml>")
    save("top.scxml", invoking("b.scxml", "absent.scxml"))
    worker = [sys.executable, "-m", "crucible_gen.cli.worker", "report", "top.scxml"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        worker, env=environment, capture_output=True, timeout=60, check=False
    )
    watched = [p for p in json.loads(Path("report").read_text()) if p.endswith("xml")]
    assert done.returncode == 1
    assert sorted(watched) == [os.path.realpath(n) for n in ("absent.scxml", "b.scxml")]

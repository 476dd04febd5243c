"""Python files as charts."""

import subprocess
import sys
from textwrap import dedent

import pytest

import crucible_gen
from crucible_gen.formats.python import is_chart_file

HEAD = "from crucible_gen.dsl import *\n"
ONE = HEAD + 'door = forge("door", state("zu", on("öffnen", to="auf")), state("auf"))\n'


def write(folder, **files):
    for name, text in files.items():
        path = folder / (name.replace("_SLASH_", "/") + ".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text), encoding="utf-8")
    return path


def problem(path):
    with pytest.raises(crucible_gen.ChartError) as raised:
        crucible_gen.load(path)
    (found,) = raised.value.diagnostics
    return found


def crucible(folder, *arguments):
    command = [sys.executable, "-m", "crucible_gen", *arguments]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize(
    "data",
    [
        ONE.encode("utf-8-sig"),
        ONE.encode("utf-16"),
        ONE.replace("\n", "\r\n").encode(),
        b"# coding: cp1252\n" + ONE.encode("cp1252"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_module(tmp_path, data):
    path = write(tmp_path, door=ONE)
    clean = crucible_gen.load(path).to_python(format=False)
    path.write_bytes(data)
    assert is_chart_file(path)
    assert crucible_gen.load(path).to_python(format=False) == clean


def test_an_undeclared_code_page_is_named(tmp_path):
    (tmp_path / "door.py").write_bytes(ONE.encode("cp1252"))
    assert problem(tmp_path / "door.py").code == "bad-encoding"


def test_one_of_several_charts_is_chosen_by_name(tmp_path):
    path = write(
        tmp_path, both=ONE + 'lamp = forge("lamp", state("dark"))\nsame = lamp'
    )
    assert "several charts: door, same" in problem(path).message
    assert problem(f"{path}:dor").help.endswith("both.py:door?")
    chart = crucible_gen.load(f"{path}:lamp")
    assert (chart.name, chart.source) == ("lamp", "both.py:lamp")
    assert problem(write(tmp_path, none=HEAD)).message == "this file defines no chart"
    assert not is_chart_file(tmp_path / "none.py")


def test_an_exception_shows_the_users_own_frames_only(tmp_path):
    source = (
        HEAD
        + 'def wait():\n    return after(.5, to="a")\nm = forge("m", state("a", wait()))'
    )
    write(tmp_path, bad=source)
    done = crucible(tmp_path, "compile", "bad.py")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.splitlines()[:8] == [
        'bad.py:3:12: error[chart-raised]: TypeError: a delay is a timedelta, whole milliseconds or text such as "PT90S", not 0.5',
        '    3 |     return after(.5, to="a")',
        "      |            ^^^^^^^^^^^^^^^^^",
        "  traceback, most recent call last:",
        '    File "bad.py", line 4, in <module>',
        '      m = forge("m", state("a", wait()))',
        '    File "bad.py", line 3, in wait',
        '      return after(.5, to="a")',
    ]


@pytest.mark.parametrize(
    ("source", "line", "message"),
    [
        ("x = 1\ny = (", 2, "SyntaxError: '(' was never closed"),
        ("import sys\nsys.exit(3)", 2, "SystemExit: 3"),
        ("import no_such_module", 1, "ModuleNotFoundError"),
        ("raise ValueError('one\\ntwo')", 1, "ValueError: one"),
    ],
)
def test_other_failures_are_located(tmp_path, source, line, message):
    found = problem(write(tmp_path, bad=source))
    assert (found.code, found.location.line) == ("chart-raised", line)
    assert found.message.startswith(message)


@pytest.mark.parametrize("package", ["crucible_gen", "crucible_runtime", "crucible"])
def test_an_import_from_the_wrong_package_names_the_right_one(tmp_path, package):
    found = problem(write(tmp_path, bad=f"from {package} import forge"))
    assert "crucible_gen.dsl" in found.help


def test_a_chart_imports_from_its_project_and_its_module_needs_neither(tmp_path):
    (tmp_path / "pyproject.toml").write_text("")
    write(
        tmp_path,
        src_SLASH_shop_SLASH___init__="",
        src_SLASH_shop_SLASH_models="""
            from dataclasses import dataclass
            class Shop:
                @dataclass
                class Order:
                    total: int = 7
            """,
        charts_SLASH___init__="",
        charts_SLASH_parts=HEAD + 'done = final("done")\nother = forge("other", done)',
        charts_SLASH_order=HEAD
        + "from shop.models import Shop\nfrom .parts import done, other\nprint('noise')\n"
        + 'order = forge("order", state("a", on("go", to="done")), done, context=Shop.Order)\n'
        + 'if __name__ == "__main__":\n    raise SystemExit',
    )
    done = crucible(tmp_path / "charts", "compile", "order.py")
    assert (done.returncode, done.stderr) == (0, "noise\n")
    (tmp_path / "src/shop/order_machine.py").write_text(done.stdout)
    program = (
        "import sys; from shop import order_machine; print(order_machine.quench().cast().context);"
        "print([m for m in sys.modules if m.startswith(('charts', 'crucible_gen'))])"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path / "src", text=True
    )
    assert output.splitlines() == ["Shop.Order(total=7)", "[]"]


def test_a_class_in_the_chart_file_is_refused_with_where_to_move_it(tmp_path):
    source = (
        HEAD
        + 'class Card: pass\nm = forge("m", state("a", on("pay")),\n    events={"pay": Card})'
    )
    found = problem(write(tmp_path, own=source))
    assert (found.code, found.location.line) == ("unimportable-class", 4)
    assert 'Card, the class of the payload of "pay"' in found.message


def test_neighbours_of_the_same_name_are_each_charts_own(tmp_path):
    source = HEAD + 'from neighbour import NAME\nchart = forge("m", state(NAME))'
    for name in "ab":
        path = write(tmp_path / name, neighbour=f"NAME = {name!r}", chart=source)
        assert crucible_gen.load(path).quench().states == (name,)


def test_a_message_keeps_its_lines_and_its_notes(tmp_path):
    source = "e = ValueError('one\\ntwo')\ne.add_note('three')\nraise e"
    lines = str(problem(write(tmp_path, bad=source))).split("\n")
    assert lines[0].endswith("ValueError: one")
    assert lines[1:3] == ["    two", "    three"]


@pytest.mark.parametrize(
    ("stale", "package"),
    [
        (False, "from . import flow"),
        (False, "from .flow import quench"),
        (True, "from . import flow\nflow.quench({})"),
        (True, "from . import flow\nflow.Context"),
        (True, "from .flow import Context"),
    ],
)
def test_a_cycle_through_the_generated_module_is_named(tmp_path, stale, package):
    chart = HEAD + 'import shop.models\nm = forge("m", state("a", entry="ring"))'
    write(tmp_path, shop_SLASH___init__="", shop_SLASH_models="", chart=chart)
    if stale:
        crucible(tmp_path, "compile", "chart.py", "-o", "shop/flow.py", "--no-format")
    write(tmp_path, shop_SLASH___init__=package)
    shown = crucible(tmp_path, "compile", "chart.py", "-o", "shop/flow.py").stderr
    assert "note: chart.py -> shop/__init__.py" in shown
    assert "that is a cycle" in shown
    assert "a module that the chart does not import" in shown


FACTORY = HEAD + 'def make():\n    return forge("m", state("a"))\n'


@pytest.mark.parametrize(
    ("name", "source", "expected"),
    [
        ("m", FACTORY + "x = make()", True),
        ("m", FACTORY, True),
        ("m", HEAD + 'x = (\n    forge("m", state("a"))\n)', True),
        ("m", "from crucible_gen.dsl import forge as f\nx = f()", True),
        ("m", "from crucible_gen import (\n    dsl,\n)\nx = dsl.forge()", True),
        ("m", HEAD + '"""\nx = forge()\n"""', False),
        ("m", "from smithy import forge  # not crucible_gen\nx = forge()", False),
        ("_parts", FACTORY, False),
        ("test_m", FACTORY, False),
        ("_own", ONE, True),
    ],
)
def test_a_file_that_calls_forge_is_a_chart(tmp_path, name, source, expected):
    assert is_chart_file(write(tmp_path, **{name: source})) is expected

"""A later run adds what is missing, and every other byte stays."""

import codecs
import os
import runpy

import pytest

from tests.support.charts import document, on, state

IMPORTS = "from typing import Any\n\nfrom crucible_runtime import Event\n"
STUB = """def ring(context: Any, event: Event, /) -> object:
    # The action "ring"
    raise NotImplementedError("ring is not written yet")
"""
MINE = "def   ok( c,e ) :  # café\n    return 'é'   \n"


def test_a_fresh_file(stubs):
    result = stubs(effects="ring")
    heading = '"""The guards, actions, assigns and services of a statechart."""\n'
    assert result.data.decode() == f"{heading}\n{IMPORTS}\n\n{STUB}"
    assert result[:2] == (0, "wrote behaviors.py\n")
    with pytest.raises(NotImplementedError, match="ring is not written yet"):
        runpy.run_path("behaviors.py")["ring"](None, None)


def test_a_complete_file_is_not_touched(stubs, folder):
    stubs(effects="ring")
    os.utime("behaviors.py", (1, 1))
    assert stubs(effects="ring")[:2] == (0, "")
    assert (folder / "behaviors.py").stat().st_mtime == 1


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ("# Mine\n", "utf-8"),
        ("# Mine\n", "utf-8-sig"),
        ("# coding: latin-1\n", "latin-1"),
    ],
)
def test_the_way_a_file_is_saved(stubs, head, encoding, newline, is_open):
    def saved(text):
        return text[: -1 if is_open else None].replace("\n", newline).encode(encoding)

    result = stubs(saved(head + MINE), guards="ok", effects="ring")
    assert result.data == saved(f"{head}{IMPORTS}\n\n{MINE}\n\n{STUB}")
    assert result[:2] == (0, "wrote behaviors.py: added ring\n")


@pytest.mark.parametrize(
    "mine",
    [
        b"x = 1\r\ny = 2\nz = '''\r\n\n'''\r\n",
        b"x = 1\n\x0c\ny = \\\n  2;z = 3 ;\n    # indented\n\n\n\n# last\n",
        b"x = 1\ntry :\n    pass\nexcept  OSError  :\n    pass\n",
        b"x = 1\n\x0cy = 2\n",
        b"x = 1\n# last, with no newline",
        b"x = 1\n   ",
        b"x = 1\ny = 2\r",
        b"x = '\x87\x90'\n",  # cp932 has two codes for this character
    ],
)
def test_odd_files(stubs, mine):
    head = b"# coding: cp932\n" + IMPORTS.encode()
    result = stubs(head + mine, effects="ring")
    assert result.data.startswith(head + mine)
    assert result.data[len(head + mine) :].strip() == STUB.strip().encode()


@pytest.mark.parametrize("mine", ["# Only this", "# Only this\n", "\n", '"""Doc."""'])
def test_a_file_with_no_code(stubs, mine):
    assert stubs(mine, effects="ring").data.startswith(mine.encode())
    assert "ring" in runpy.run_path("behaviors.py")


def test_a_file_with_only_a_byte_order_mark(stubs):
    data = stubs(codecs.BOM_UTF8, effects="ring").data
    assert data.decode("utf-8").strip() == f"\ufeff{IMPORTS}\n\n{STUB}".strip()


def test_tabs_and_a_main_block(stubs):
    main = '\n\n# Try it\nif __name__ == "__main__":\n\tring(1, 2)\n'
    result = stubs(IMPORTS + main, effects="ring")
    assert result.data.decode() == IMPORTS + "\n\n" + STUB.replace("    ", "\t") + main


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            '"""Doc."""\nfrom __future__ import annotations\n',
            f'"""Doc."""\nfrom __future__ import annotations\n\n{IMPORTS}',
        ),
        (
            "import os\nfrom uuid import UUID\n\n# Why\nfrom yaml import load\n",
            (
                "import os\nfrom typing import Any\nfrom uuid import UUID\n\n"
                "from crucible_runtime import Event\n# Why\nfrom yaml import load\n"
            ),
        ),
        (
            "from typing import IO,cast  # why\n\nfrom . import x\n",
            (
                "from typing import IO,Any, cast  # why\n\n"
                "from crucible_runtime import Event\n\nfrom . import x\n"
            ),
        ),
    ],
)
def test_imports_go_where_a_sorter_would_put_them(stubs, before, after):
    assert stubs(before, effects="ring").data.decode() == f"{after}\n\n{STUB}"


@pytest.mark.parametrize(
    ("before", "signature"),
    [
        ("from crucible_runtime import Event as E\n", "(context: Any, event: E, /)"),
        ("from threading import Event\nAny = 1\n", "(context: Any_, event: Event_, /)"),
        (
            (
                "import typing\nif typing.TYPE_CHECKING:\n"
                "    from crucible_runtime import Event\n"
            ),
            '(context: Any, event: "Event", /)',
        ),
    ],
)
def test_names_that_the_file_has_already(stubs, before, signature):
    assert f"def ring{signature}" in stubs(before, effects="ring").data.decode()
    assert "ring" in runpy.run_path("behaviors.py")


def test_a_name_outside_the_encoding(stubs):
    before = b"# coding: ascii\n"
    result = stubs(before, effects="状")
    assert (result.places, result.data) == ([("unwritable-output", 1, 1)], before)
    assert b'# The action "ring \\U0001f600"' in stubs(before, effects="ring 😀").data


def test_a_stub_that_hides_a_builtin(stubs):
    result = stubs("size = max(1, 2)\n", guards="max")
    assert [d["code"] for d in result.diagnostics] == ["hidden-builtin"]
    assert b"def max(" in result.data


@pytest.mark.parametrize(
    ("before", "place"),
    [
        (b"x = 1\r\ndef ok(:\r\n", ("python-syntax", 2, 8)),
        (b"x = 1\nreturn x\n", ("python-syntax", 2, 1)),
        (b"x = 1\0", ("python-syntax", 1, 1)),
        (b"x = 1\ny = '\xe9'\n", ("bad-encoding", 2, 6)),
        (b"# coding: klingon\n", ("bad-encoding", 1, 1)),
        (b"# Generated by crucible 0.1.0\n", ("foreign-output", 1, 1)),
    ],
)
def test_a_file_that_is_refused_is_untouched(stubs, before, place):
    result = stubs(before, effects="ring")
    assert (result.status, result.places, result.data) == (1, [place], before)


def test_a_chart_with_errors_writes_nothing(stubs):
    result = stubs(ir=document(state("a", on("go", "b", effects="ring"))))
    assert (result.status, result.data) == (1, None)


@pytest.mark.parametrize(
    ("output", "options"),
    [("b.txt", ()), ("-", ("--check",)), ("b.py", ("--module", "a b"))],
)
def test_usage_errors(stubs, output, options):
    assert stubs(None, *options, output=output).status == 2

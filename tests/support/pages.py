"""Runs the code blocks of one Markdown page, top to bottom, in the current folder.

A block whose first line is a comment with a path is saved as that file. Otherwise
`python` is run, in one namespace for the page; `sh` is run; in `console` each `$` line is
run and must print what follows it; `json` and `toml` must parse. `text` is not code.
"""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from .charts import ROOT

FILE = re.compile(r"(?:#|<!--) ([\w./-]+\.(?:py|toml|yaml|scxml))(?: -->)?\n")

# Installing needs the network and `make` is what runs this, so those are dry runs.
SHELL = f"""
make() {{ command make -n -C "{ROOT}" "$@" > /dev/null; }}
pip() {{ test "$1" = install && (cd "{ROOT}" && test -f "${{2%%[*}}/pyproject.toml"); }}
"""


def shell(script):
    return subprocess.run(
        ["bash", "-ec", SHELL + script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
        check=False,
    )


def run(language, text, namespace, where):
    parse = {"json": json.loads, "toml": tomllib.loads}.get(language)
    if parse:
        parse(text)
    if named := FILE.match(text):
        path = Path(named[1])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        if language == "python":
            compile(text, where, "exec")
    elif language == "python":
        importlib.invalidate_caches()
        exec(compile(text, where, "exec"), namespace)  # noqa: S102
    elif language == "sh":
        done = shell(text)
        assert done.returncode == 0, f"{where}\n{done.stdout}"
    elif language == "console":
        for command, expected in re.findall(
            r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE
        ):
            printed = shell(command).stdout
            assert printed.strip() == expected.strip(), f"{where}: {command}\n{printed}"
    else:
        assert parse or language in ("text", "yaml"), f"{where}: what is {language!r}?"


def main(page):
    shutil.copytree(
        ROOT / "examples", "examples", ignore=shutil.ignore_patterns("__pycache__")
    )
    sys.path.insert(0, os.getcwd())
    module = sys.modules["page"] = type(sys)("page")
    text = page.read_text(encoding="utf-8")
    for block in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        line = text.count("\n", 0, block.start()) + 1
        run(block[1], block[2], vars(module), f"{page.name}, block at line {line}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

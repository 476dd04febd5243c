"""Getting a chart out of a Python file, by running the file."""

from __future__ import annotations

import hashlib
import io
import linecache
import os
import re
import sys
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import ClassVar

from ...diagnostics import ChartError, Diagnostic, Location, nearest, quote
from ...model import Chart
from ..text import decode, read_bytes
from .failures import raised
from .forging import calls_forge

_HELPER = re.compile(r"_|test_|conftest\.py$")
"""Files whose functions may make charts without the file being one."""


class _borrowed:
    """What the latest charts could import only because of the folders added for them."""

    folders: ClassVar[list[str]] = []
    modules: ClassVar[list[str]] = []


def split_spec(text: str) -> tuple[str, str | None]:
    """`order.py:checkout` as the file, and the name of a chart in it."""
    path, colon, name = text.rpartition(":")
    if colon and path.lower().endswith(".py") and name.isidentifier():
        return path, name
    return text, None


def project_folder(start: Path) -> Path | None:
    """The nearest folder with a `pyproject.toml`: this one, or one above it."""
    folders = (start, *start.parents)
    return next((f for f in folders if (f / "pyproject.toml").is_file()), None)


def is_chart_file(path: str | os.PathLike[str]) -> bool:
    """Whether a Python file imports the DSL and calls `forge`. It is not run."""
    try:
        text = _source(os.fspath(path))
    except ChartError:
        return False
    return calls_forge(text, in_functions=not _HELPER.match(Path(path).name))


def read_python(path: str, name: str | None) -> Chart:
    module = _run(path, _source(path))
    charts = {
        key: value for key, value in vars(module).items() if isinstance(value, Chart)
    }
    own = {
        key: chart for key, chart in charts.items() if chart.source == Path(path).name
    }
    choices = list({id(chart): key for key, chart in (own or charts).items()}.values())
    if name is None and len(choices) == 1:
        name = choices[0]
    if name not in charts:
        raise ChartError([_no_chart(path, name, choices)])
    label = Path(path).name + ("" if choices == [name] else f":{name}")
    return replace(charts[name or ""], source=label)


def _no_chart(path: str, name: str | None, choices: list[str]) -> Diagnostic:
    if not choices:
        message = "this file defines no chart"
        advice = (
            "assign one at its top level: order = forge(...). If the file only helps "
            "other charts, begin its name with _ and a folder's build passes over it"
        )
    elif name is None:
        message = f"this file defines several charts: {', '.join(choices)}"
        advice = f"name the one to use, as in {path}:{choices[0]}"
    else:
        message = f"this file has no chart {quote(name)}"
        advice = f"did you mean {path}:{nearest(name, choices) or choices[0]}?"
    return Diagnostic("no-such-chart", message, Location(path), help=advice)


def _source(path: str) -> str:
    data = read_bytes(path)
    try:
        encoding, _ = tokenize.detect_encoding(io.BytesIO(data).readline)
        declared = None if encoding.startswith("utf-8") else data.decode(encoding)
    except (SyntaxError, UnicodeError):
        declared = None
    return decode(data if declared is None else declared, path)


def _run(path: str, source: str) -> ModuleType:
    file = Path(path).resolve()
    packages: list[str] = []
    root = file.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        packages.insert(0, root.name)
        root = root.parent
    # Not its real name, which may be imported already, nor __main__.
    label = f"_crucible_chart_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}"
    module = sys.modules[label] = ModuleType(label)
    module.__file__, module.__package__ = str(file), ".".join(packages)
    linecache.cache[path] = (
        len(source),
        None,
        [f"{line}\n" for line in source.split("\n")],
        path,
    )
    try:
        code = compile(source, path, "exec", dont_inherit=True)
        # What it prints must not end up in a module that goes to stdout.
        with _on_path(root), redirect_stdout(sys.stderr):
            exec(code, vars(module))  # noqa: S102
    except ChartError:
        raise
    except (Exception, SystemExit) as error:  # noqa: BLE001
        raise ChartError([raised(path, error)]) from None
    return module


@contextmanager
def _on_path(root: Path) -> Iterator[None]:
    """Let a chart import from its project, installed or not, and from beside itself."""
    tops = filter(None, (project_folder(root), Path.cwd()))
    folders = [*[f for top in tops for f in (top, top / "src")], root]
    added = [
        f
        for f in dict.fromkeys(map(str, folders))
        if f not in sys.path and os.path.isdir(f)
    ]
    if added != _borrowed.folders:  # the same names may mean other files here
        for name in _borrowed.modules:
            sys.modules.pop(name, None)
        _borrowed.folders, _borrowed.modules = added, []
    known = set(sys.modules)
    sys.path[:0] = added
    invalidate_caches()
    try:
        yield
    finally:
        new = sys.modules.keys() - known
        _borrowed.modules += [name for name in new if _is_found_in(name, added)]
        sys.path[:] = [entry for entry in sys.path if entry not in added]


def _is_found_in(name: str, folders: list[str]) -> bool:
    top = name.partition(".")[0]
    spec = getattr(sys.modules.get(top), "__spec__", None)
    places = spec and (spec.submodule_search_locations or [spec.origin])
    return any(os.path.dirname(place or "") in folders for place in places or ())

"""Display names, for charts whose states and events are integers."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, NoReturn

from crucible_runtime import Name

from .diagnostics import ChartError, Diagnostic, quote
from .formats.json_source import JsonSite, parse_json
from .formats.text import decode, read_bytes

_KINDS = ("states", "events")
_SHAPE = 'write {"states": {"0": "Draft"}, "events": {"0": "Submit"}}'


@dataclass(frozen=True, kw_only=True)
class Names:
    """What to show for each name of a chart. One that is not listed is shown as it is.

    A key is the name, or its text: JSON has no integer keys.
    """

    states: Mapping[Any, str] = field(default_factory=dict)
    events: Mapping[Any, str] = field(default_factory=dict)

    def state(self, name: Name) -> str:
        return _shown(self.states, name)

    def event(self, name: Name) -> str:
        return _shown(self.events, name)


def _shown(table: Mapping[Any, str], name: Name) -> str:
    return table.get(name) or table.get(str(name)) or str(name)


def load_names(
    path: str | os.PathLike[str], *, chart: str | os.PathLike[str] | None = None
) -> Names:
    """Read `{"states": {...}, "events": {...}}`, or one of those for each chart's path.

    Such a path is from the file's own folder, and `chart` picks one. Raises `ChartError`.
    """
    file = os.fspath(path)
    source = parse_json(decode(read_bytes(file), file), file)
    if source.problems:
        raise ChartError(source.problems)
    value, site = source.value, source.root
    if isinstance(value, dict) and value and value.keys().isdisjoint(_KINDS):
        key = _key_of(list(value), Path(file).parent, chart, site)
        value, site = value[key], site.at(key)
    if not isinstance(value, dict):
        _refuse(site, "the names must be an object")
    for key in value:
        if key not in _KINDS:
            _refuse(site.key(key), f'{quote(key)} is neither "states" nor "events"')
    return Names(**{k: _table(value.get(k, {}), site.at(k)) for k in _KINDS})


def _key_of(
    keys: list[str], folder: Path, chart: str | os.PathLike[str] | None, site: JsonSite
) -> str:
    """The one that leads to the chart; failing that, the only one with its file's name."""
    if chart is None or chart == "-":
        if len(keys) > 1:
            advice = "give the chart as a file, or give only its own names"
            _refuse(site, "these are the names of several charts", advice)
        return keys[0]
    whole = Path(os.path.abspath(chart))
    found = [key for key in keys if Path(os.path.abspath(folder / key)) == whole]
    found = found or [key for key in keys if PurePosixPath(key).name == whole.name]
    if len(found) != 1:
        advice = "add them under the chart's path from this file's folder"
        _refuse(site, f"there are no names for the chart {quote(whole.name)}", advice)
    return found[0]


def _table(value: object, site: JsonSite) -> dict[str, str]:
    if not isinstance(value, dict):
        _refuse(site, f"{quote(site.step)} must be an object")
    seen: set[str] = set()
    for key, text in value.items():
        if not isinstance(text, str) or not text:
            _refuse(site.at(key), "a display name is text, and is not empty")
        if text in seen:
            message = f"two {site.step} are shown as {quote(text)}"
            _refuse(site.at(key), message, "rename one")
        seen.add(text)
    return value


def _refuse(site: JsonSite, message: str, help: str = _SHAPE) -> NoReturn:
    raise ChartError([Diagnostic("bad-names", message, site.locate(), help=help)])

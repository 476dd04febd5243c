"""The properties that a chart keeps with itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from crucible_runtime import Name

from ..diagnostics import Site, nearest, quote
from ..formats.json_source import JsonSite
from ..formats.properties import PROPERTIES, kept_properties
from ..model import Chart
from ..simulation.words import refuse
from .properties import (
    CanFinish,
    CanReach,
    Exclusive,
    Implies,
    Never,
    NoDeadlock,
    Property,
    Reachable,
)

_SWITCHES = ("noDeadlock", "canFinish", "fixedContext")
_WHOLE: dict[str, type[NoDeadlock | CanFinish | Reachable]] = {
    "noDeadlock": NoDeadlock,
    "canFinish": CanFinish,
    "reachable": Reachable,
}
_EXAMPLES = {
    "reachable": 'true, or ["a", {"state": "b", "avoiding": ["c"]}]',
    "canReach": '["a"]',
    "never": '["a"]',
    "exclusive": '[["a", "b"]]',
    "implies": '[["a", "b"]]',
}


def properties_of(chart: Chart) -> tuple[list[Property], bool]:
    """With whether its first context is fixed. Raises `ChartError`."""
    if (kept := kept_properties(chart)) is None:
        return [], False
    site = chart.sites.get(PROPERTIES) or _at(chart.site, "meta", PROPERTIES)
    if not isinstance(kept, Mapping):
        message = f"{quote(PROPERTIES)} must be an object"
        refuse("bad-property", site, message, 'write {"canFinish": true}')
    found = [each for key in kept for each in _read(key, kept[key], _at(site, key))]
    return found, bool(kept.get("fixedContext"))


def _at(site: Site, *steps: str | int) -> Site:
    for step in steps:
        site = site.at(step) if isinstance(site, JsonSite) else site
    return site


def _read(key: str, value: Any, site: Site) -> Iterator[Property]:
    if key not in (known := (*_SWITCHES, *_EXAMPLES)):
        near = nearest(key, known)
        advice = f"did you mean {quote(near)}?" if near else f"use {', '.join(known)}"
        refuse("bad-property", site, f"there is no property {quote(key)}", advice)
    if isinstance(value, bool) and key in (*_SWITCHES, "reachable"):
        if value and key in _WHOLE:
            yield _WHOLE[key](_site=site)
        return
    if key in _SWITCHES or not isinstance(value, (list, tuple)):
        _misshapen(key, site)
    for index, item in enumerate(value):
        yield _item(key, item, _at(site, index))


def _item(key: str, item: Any, site: Site) -> Property:
    if key == "reachable" and isinstance(item, Mapping):
        if item.keys() - {"avoiding"} != {"state"}:
            _misshapen(key, site)
        (state,) = _names(key, [item["state"]], site)
        avoiding = _names(key, item.get("avoiding", ()), site)
        return Reachable(state, avoiding=avoiding, _site=site)
    if key in ("exclusive", "implies"):
        states = _names(key, item, site)
        if len(states) < 2 or (key == "implies" and len(states) > 2):
            _misshapen(key, site)
        if key == "implies":
            return Implies(states[0], states[1], _site=site)
        return Exclusive(states, _site=site)
    (state,) = _names(key, [item], site)
    if key == "reachable":
        return Reachable(state, _site=site)
    return Never(state, _site=site) if key == "never" else CanReach(state, _site=site)


def _names(key: str, value: Any, site: Site) -> Sequence[Name]:
    is_list = isinstance(value, (list, tuple))
    if not (is_list and all(type(each) in (str, int) for each in value)):
        _misshapen(key, site)
    return tuple(value)


def _misshapen(key: str, site: Site) -> NoReturn:
    advice = f"write {_EXAMPLES.get(key, 'true or false')}"
    refuse("bad-property", site, f"this is not a value for {quote(key)}", advice)

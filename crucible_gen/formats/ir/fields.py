"""One IR object, checked against its shape, from which a reader takes what it uses."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Literal

from crucible_runtime.frozen import FrozenDict, freeze

from ... import limits
from ...analysis.gaps import Gaps
from ...diagnostics import Diagnostic, Site, nearest, quote
from ...model import EMPTY, Extra, Link
from ..json_source import JsonSite
from .shapes import ADDED, EXTENDED_VERSION, PLAIN, SCHEMA_VERSION, SHAPES

# What other statechart formats call a key, by shape.
_SYNONYMS = {
    "machine": {"children": "states", "initialChild": "initial"},
    "state": {
        "initial": "initialChild",
        "states": "children",
        "final": "isFinal",
        "entry": "onEntry",
        "exit": "onExit",
        "on": "transitions",
        "parallel": "isParallel",
    },
    "root": {"entry": "onEntry", "exit": "onExit", "on": "transitions"},
    "region": {"initial": "initialChild", "children": "states"},
    "transition": {
        "target": "to",
        "event": "on",
        "actions": "effects",
        "action": "effects",
        "cond": "guards",
        "always": "eventLess",
    },
}
_DECLARE_STATES = {
    "machine": ("states", "regions"),
    "region": ("states",),
    "state": ("name", "children", "regions"),
}


class Problems(list[Diagnostic]):
    def __init__(self, found: list[Diagnostic], gaps: Gaps) -> None:
        super().__init__(found)
        self.gaps = gaps
        self.is_original = False
        """Whether the document says that it is IR 1.0."""

    def add(
        self,
        code: str,
        site: Site,
        message: str,
        help: str,
        severity: Literal["error", "warning"] = "error",
    ) -> None:
        self.append(Diagnostic(code, message, site.locate(), severity, help=help))

    def keep(self, value: Any, site: JsonSite) -> Any:
        """A free-form value, frozen."""
        level, depth = [value], 0
        while level := [v for v in level if isinstance(v, (dict, list))]:
            if (depth := depth + 1) > limits.VALUE_DEPTH:
                message = f"this value is nested more than {limits.VALUE_DEPTH} deep"
                self.add("too-deep", site, message, "flatten it")
                return EMPTY
            level = [
                i for v in level for i in (v.values() if isinstance(v, dict) else v)
            ]
        return freeze(value)


class Fields:
    """What is not taken ends in `extra`, so that nothing is lost."""

    __slots__ = ("broken", "inert", "problems", "shape", "site", "slips", "values")

    def __init__(
        self, value: dict[str, Any], site: JsonSite, shape: str, problems: Problems
    ):
        self.site, self.shape, self.problems = site, shape, problems
        self.values = dict(value)
        self.broken: set[str] = set()  # already reported, so not reported as missing
        self.slips: dict[str, tuple[str, int]] = {}
        """For a key that was misspelt: how, and where in `problems` the warning is."""
        self.inert: dict[str, Any] = {}
        keys, later = SHAPES[shape], (
            ADDED.get(shape, ()) if problems.is_original else ()
        )
        for key, item in value.items():
            if key not in keys:
                self._unknown(key, value)
            elif key in later:
                self._too_new(key)
            elif item is not None and not self._fits(key, item):
                del self.values[key]
                self.broken.add(key)
                self._skip(key, item)

    def _skip(self, key: str, item: Any, warning: Diagnostic | None = None) -> None:
        """The value that was meant for a key cannot be used."""
        if key in _DECLARE_STATES.get(self.shape, ()):
            self.problems.gaps.skip(item, warning)

    def _fits(self, key: str, item: Any) -> bool:
        spec = SHAPES[self.shape][key]
        if spec.type[0] != "[":
            if not has_type(item, spec.type, self.site, key, self.problems):
                return False
        elif type(item) is not list:
            message = f"{quote(key)} must be a list, not {describe(item)}"
            advice = "put it in [ ]"
            if spec.type == "[ref]" and type(item) is str:
                advice = f'write [{{"name": {quote(item)}}}]'
            self.problems.add("wrong-type", self.site.at(key), message, advice)
            return False
        if spec.choices and item not in spec.choices:
            near = nearest(item, spec.choices) if isinstance(item, str) else None
            options = ", ".join(map(quote, spec.choices))
            self.problems.add(
                "bad-value",
                self.site.at(key),
                f"{quote(key)} cannot be {quote(item)}",
                f"did you mean {quote(near)}?" if near else f"it takes {options}",
            )
            return False
        return True

    def _unknown(self, key: str, value: dict[str, Any]) -> None:
        meant = _meant(self.shape, key)
        if meant is None or (meant in value and meant.lower() != key.lower()):
            return
        self.problems.add(
            "unknown-key",
            self.site.key(key),
            f"{_a(self.shape)} has no key {quote(key)}, so this has no effect",
            f"did you mean {quote(meant)}?",
            "warning",
        )
        if meant not in value:
            self.slips[meant] = key, len(self.problems) - 1
            self._skip(meant, value[key], self.problems[-1])

    def _too_new(self, key: str) -> None:
        item = self.inert[key] = self.values.pop(key)
        if item:
            self.problems.add(
                "ignored-key",
                self.site.key(key),
                f"{quote(key)} has no effect in version {SCHEMA_VERSION} of the IR",
                f'write "schemaVersion": "{EXTENDED_VERSION}"',
                "warning",
            )

    def is_spoilt(self, *keys: str) -> bool:
        """Whether one of these keys was misspelt, or had a value that was refused."""
        return any(key in self.broken or key in self.slips for key in keys)

    def take(self, key: str, absent: Any = None) -> Any:
        """The value of a key. One that is empty, false or zero stays in `extra`."""
        return self.values.pop(key) if self.values.get(key) else absent

    def take_exact(self, key: str) -> Any:
        """For a key where 0 and "" are values like any other. None if it is absent."""
        return None if self.values.get(key) is None else self.values.pop(key)

    def take_link(self, key: str) -> tuple[Link, ...]:
        name = self.take_exact(key)
        return () if name is None else (Link(name, site=self.site.at(key)),)

    def take_object(self, key: str) -> Any:
        value = self.take(key)
        return EMPTY if value is None else self.problems.keep(value, self.site.at(key))

    def take_value(self, key: str) -> Any:
        """Any JSON value, frozen. None if it is absent."""
        value = self.take_exact(key)
        return None if value is None else self.problems.keep(value, self.site.at(key))

    def take_placed(self, key: str) -> list[tuple[Any, JsonSite]]:
        """The items of a list of plain values, each with its site."""
        kind = SHAPES[self.shape][key].type[1:-1]
        return [
            (item, self.site.at(key).at(index))
            for index, item in enumerate(self.take(key, ()))
            if has_type(item, kind, self.site.at(key), index, self.problems)
        ]

    def take_links(self, one: str, many: str) -> tuple[Link, ...]:
        """From a key for one state, or from its twin for a list of them."""
        if not self.values.get(many):
            return self.take_link(one)
        if self.values.get(one) not in (None, ""):
            self.clash(one, many)
        return tuple([Link(name, site=site) for name, site in self.take_placed(many)])

    def clash(self, one: str, other: str) -> None:
        message = f"this {self.shape} has both {quote(one)} and {quote(other)}"
        self.problems.add(
            "conflicting-keys", self.site.key(other), message, "remove one"
        )

    def ignore(self, key: str, why: str) -> None:
        message = f"{quote(key)} has no effect: {why}"
        site = self.site.key(key)
        self.problems.add("ignored-key", site, message, "remove it", "warning")

    def take_part(self, key: str) -> Fields | None:
        value, shape = self.take_exact(key), SHAPES[self.shape][key].type
        if value is None:
            return None
        return Fields(value, self.site.at(key), shape, self.problems)

    def take_list(self, key: str) -> Iterator[Any]:
        """The items of the right type; objects come as `Fields`. No key has none."""
        if key and self.values.get(key):
            kind = SHAPES[self.shape][key].type[1:-1]
            yield from items(self.take(key), kind, self.site.at(key), self.problems)

    def require(self, key: str, why: str = "") -> bool:
        """Whether a key is there. Call it before taking the key."""
        value = self.values.get(key)
        if value is not None and value != []:
            return True
        message = f"{why or f'this {self.shape}'} has no {quote(key)}"
        if key in self.slips:  # one slip is one problem: the error replaces its warning
            typo, index = self.slips[key]
            advice = f"rename {quote(typo)} to {quote(key)}"
            warning = self.problems[index]
            error = Diagnostic("missing-key", message, warning.location, help=advice)
            self.problems[index] = error
            self._skip(key, self.values[typo])
        elif key not in self.broken:
            spec = SHAPES[self.shape][key]
            if spec.type == "bool":
                advice = f"add {quote(key)}: true"
            elif value == []:
                advice = "put at least one in the list"
            else:
                advice = f"add {quote(key)} ({spec.doc[0].lower()}{spec.doc[1:-1]})"
            self.problems.add("missing-key", self.site.at(key), message, advice)
        return False

    def close(self) -> None:
        """For an object whose part of the model has no `extra`."""
        for key in self.values:
            if key not in SHAPES[self.shape] and not _meant(self.shape, key):
                self.ignore(key, f"{_a(self.shape)} keeps only its own keys")

    def extra(self) -> Extra:
        if not (self.values or self.inert):
            return EMPTY
        keep, at, rest = self.problems.keep, self.site.at, self.values | self.inert
        return FrozenDict({key: keep(v, at(key)) for key, v in rest.items()})


def items(
    values: list[Any], kind: str, site: JsonSite, problems: Problems
) -> Iterator[Any]:
    for index, value in enumerate(values):
        if has_type(value, kind, site, index, problems):
            yield (
                value
                if kind in PLAIN
                else Fields(value, site.at(index), kind, problems)
            )
        elif kind in ("state", "region"):
            problems.gaps.skip(value)


def has_type(
    value: Any, kind: str, parent: JsonSite, step: str | int, problems: Problems
) -> bool:
    types, wanted = PLAIN.get(kind) or PLAIN["object"]
    if type(value) in types:
        return True
    if kind == "ref" and type(value) is str:
        advice = f'write {{"name": {quote(value)}}}'
    elif int in types and type(value) is float and value.is_integer():
        advice = f"write {value:.0f}, with no point or exponent"[:80]
    elif step == "after" and not str(value).isdigit():
        advice = "write the delay in nanoseconds: 1000000000 is one second"
    elif kind in ("bool", "int") and type(value) is str:
        advice = f"write {wanted}, without quotes"
    else:
        advice = f"write {wanted}" + (
            "" if kind in PLAIN else f" with the keys of {_a(kind)}"
        )
    what = (
        quote(step) if isinstance(step, str) else f"each item of {quote(parent.step)}"
    )
    message = f"{what} must be {wanted}, not {describe(value)}"
    problems.add("wrong-type", parent.at(step), message, advice)
    return False


def _a(shape: str) -> str:
    return f"an {shape}" if shape[0] in "aeiou" else f"a {shape}"


def describe(value: Any) -> str:
    if isinstance(value, (dict, list)):
        return "an object" if isinstance(value, dict) else "a list"
    kind = {str: "the string ", int: "the number ", float: "the number "}.get(
        type(value), ""
    )
    return kind + quote(value)


@lru_cache(maxsize=1024)
def _meant(shape: str, key: str) -> str | None:
    """The key of this shape that an unknown one is probably a slip for."""
    if key in SHAPES[shape] or key.startswith(("$", "x-", "_")) or len(key) > 40:
        return None
    if key in _SYNONYMS.get(shape, {}):
        return _SYNONYMS[shape][key]
    known = {name.lower(): name for name in SHAPES[shape]}
    plain = key.lower().replace("_", "").replace("-", "").strip()
    swapped = [name for name in known if sorted(name) == sorted(plain)]
    close = swapped or get_close_matches(plain, known, 1, 0.8)
    return known[close[0]] if close else None

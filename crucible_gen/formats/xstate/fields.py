"""One XState object, from which a reader takes what it uses."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from crucible_runtime.frozen import FrozenDict

from ...diagnostics import Site, quote
from ...model import EMPTY, Extra
from ..ir.fields import Problems, describe
from ..json_source import JsonSite
from ..xstate_names import KEPT

_NOTES = ("description", "meta")
_STATE = (
    *("id", "type", "initial", "states", "history", "target", "tags", "output"),
    *("entry", "exit", "on", "always", "after", "onDone", "invoke", *_NOTES),
)
KEYS = {
    "machine": (*_STATE, "context", "version", "types", "schemas"),
    "state": _STATE,
    "transition": ("target", "guard", "actions", "reenter", *_NOTES),
    "initial transition": ("target", "actions", *_NOTES),
    "invocation": (
        *("src", "id", "input", "systemId", "onDone", "onError", "onSnapshot"),
        *_NOTES,
    ),
    "action": ("type", "params", *_NOTES),
    "guard": ("type", "params", *_NOTES),
}
# What other statechart formats call a key.
_SYNONYMS = {
    "children": "states",
    "initialchild": "initial",
    "transitions": "on",
    "events": "on",
    "enter": "entry",
    "onenter": "entry",
    "to": "target",
    "effects": "actions",
    "condition": "guard",
    "name": "type",
}
# Keys that do something in other dialects of XState's JSON, and what does it here.
_TIMEOUT = 'write a transition under "after"'
_FOREIGN = {
    "state": {
        "final": 'write "type": "final"',
        "timeout": _TIMEOUT,
        "onTimeout": _TIMEOUT,
    },
    "transition": {"context": "write the action xstate.assign"},
    "invocation": {
        "timeout": _TIMEOUT,
        "onTimeout": _TIMEOUT,
        "retry": 'write an "onError" transition that enters the state again',
    },
}
_WANTED = {str: "a string", dict: "an object", bool: "true or false", list: "a list"}


class Fields:
    """What is not taken ends in `extra`, so that nothing is lost."""

    __slots__ = ("problems", "shape", "site", "spelt", "spoilt", "values", "written")

    def __init__(
        self, value: dict[str, Any], site: JsonSite, shape: str, problems: Problems
    ) -> None:
        self.site, self.shape, self.problems = site, shape, problems
        self.written, self.values = value, dict(value)
        self.spelt: dict[str, str] = {}
        """The older key that stands for each of these."""
        self.spoilt: set[str] = set()
        """Keys whose fault has been reported."""

    def at(self, key: str) -> JsonSite:
        return self.site.at(self.spelt.get(key, key))

    def key(self, key: str) -> JsonSite:
        return self.site.key(self.spelt.get(key, key))

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def rename(self, old: str, new: str) -> None:
        """Read an older spelling as today's."""
        if old not in self.values:
            return
        if self.has(new):
            message = (
                f"{quote(old)} is the older spelling of {quote(new)}, and both are here"
            )
            advice = f"merge them under {quote(new)}"
            self.problems.add("old-spelling", self.site.key(old), message, advice)
            del self.values[old]
        else:
            older(self.problems, self.site.key(old), quote(old), quote(new))
            self.values[new], self.spelt[new] = self.values.pop(old), old

    def take(self, key: str, kind: type, absent: Any = None) -> Any:
        """`null` is JavaScript's `undefined`: the same as no key."""
        value = self.values.pop(key, None)
        if value is None:
            return absent
        if kind is object or type(value) is kind:
            return value
        self.spoilt.add(key)
        wrong_type(self.problems, self.at(key), value, _WANTED[kind])
        return absent

    def take_value(self, key: str, kind: type = object, absent: Any = None) -> Any:
        """A free-form value, frozen."""
        return self.problems.keep(self.take(key, kind, absent), self.at(key))

    def take_each(self, key: str) -> Iterator[tuple[Any, JsonSite]]:
        """For a key that takes one item or a list."""
        value = self.take(key, object)
        return iter(()) if value is None else each(value, self.at(key))

    def take_name(self, key: str) -> str:
        """A string that must be there. Empty if it is not, which has been reported."""
        name: str = self.take(key, str, "")
        if not name:
            self.missing(key, f"this {self.shape}", f"add {quote(key)}, with a name")
        return name

    def missing(self, key: str, owner: str, advice: str) -> None:
        if key in self.spoilt:
            return
        site = self.at(key)
        if typo := self.slip_for(key):  # one slip is one problem
            site, advice = self.key(typo), f"rename {quote(typo)} to {quote(key)}"
            del self.values[typo]
        self.problems.add("missing-key", site, f"{owner} has no {quote(key)}", advice)

    def slip_for(self, key: str) -> str | None:
        return next((k for k in self.values if meant(self.shape, k) == key), None)

    def ignore(self, key: str, why: str, advice: str = "remove it") -> None:
        """The key stays, so it is kept."""
        if self.has(key):
            message = f"{quote(key)} has no effect: {why}"
            self.problems.add("ignored-key", self.key(key), message, advice, "warning")

    def refuse(self, key: str, message: str, advice: str) -> None:
        if self.values.pop(key, None) not in (None, False, []):
            self.problems.add("unsupported-feature", self.key(key), message, advice)

    def extra(self) -> Extra:
        """Call it last: a key that is still here and looks like a slip is reported."""
        if not self.values:
            return EMPTY
        for key in self.values:
            if instead := _FOREIGN.get(self.shape, {}).get(key):
                if self.values[key] is not False:
                    self.ignore(key, "XState v5 has no such key", instead)
            elif (near := meant(self.shape, key)) and near not in self.written:
                message = (
                    f"{a(self.shape)} has no key {quote(key)}, so this has no effect"
                )
                advice = f"did you mean {quote(near)}?"
                self.problems.add(
                    "unknown-key", self.key(key), message, advice, "warning"
                )
        keep = self.problems.keep
        kept = FrozenDict(
            {key: keep(v, self.at(key)) for key, v in self.values.items()}
        )
        return FrozenDict({"meta": FrozenDict({KEPT: kept})})


def each(value: Any, site: JsonSite) -> Iterator[tuple[Any, JsonSite]]:
    if isinstance(value, list):
        yield from ((item, site.at(index)) for index, item in enumerate(value))
    else:
        yield value, site


def is_code(value: Any) -> bool:
    """Stately's tools write an expression as text between double braces."""
    return isinstance(value, str) and value.startswith("{{") and value.endswith("}}")


def is_foreign(shape: str, key: str) -> bool:
    return key in _FOREIGN.get(shape, ())


def older(problems: Problems, site: Site, old: str, new: str) -> None:
    message = f"{old} is from before XState v5; it is read as {new}"
    problems.add("old-spelling", site, message, f"write {new}", "warning")


def wrong_type(problems: Problems, site: JsonSite, value: Any, wanted: str) -> None:
    if isinstance(site.step, int) and site.parent:
        what = f"each item of {quote(site.parent.step)}"
    else:
        what = quote(site.step)
    advice = f"write {wanted}"
    if value in ("true", "false") and wanted == _WANTED[bool]:
        advice += ", without quotes"
    message = f"{what} must be {wanted}, not {describe(value)}"
    problems.add("wrong-type", site, message, advice)


def a(shape: str) -> str:
    return f"an {shape}" if shape[0] in "aeiou" else f"a {shape}"


@lru_cache(maxsize=1024)
def meant(shape: str, key: str) -> str | None:
    """The key of this shape that an unknown one is probably a slip for."""
    if key in KEYS[shape] or key.startswith(("$", "x-", "_")) or len(key) > 40:
        return None
    known = {name.lower(): name for name in KEYS[shape]}
    plain = key.lower().replace("_", "").replace("-", "").strip()
    if plain in _SYNONYMS and (plain != "name" or "params" in known):
        return known.get(_SYNONYMS[plain])
    swapped = [name for name in known if sorted(name) == sorted(plain)]
    close = swapped or get_close_matches(plain, known, 1, 0.8)
    return known[close[0]] if close else None

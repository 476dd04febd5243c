"""Keeping the sensitive parts of a context out of what people read.

An exception is free text, so it is searched for the values themselves. That happens
only once something has gone wrong, and only for a chart that marks a path.
"""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from itertools import groupby
from types import ModuleType
from typing import Any, TypeVar

from ..errors import RedactedError, StepError
from ..event import Event
from ..saving.json_values import Misfit

X = TypeVar("X", bound=BaseException)

REDACTED = "<redacted>"

_PIECE = 12  # so much of a longer value is hidden too, since reprs get cut short
_WORD = 4  # a shorter value is hidden only where it stands alone
_FIELD_NAME = re.compile("[a-z_]*")
_COLLECTIONS = (list, tuple, set, frozenset, deque)


def _members(value: Any) -> dict[Any, Any] | None:
    """The named parts of a mapping or a record."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, (type, Enum, ModuleType, str, bytes, int, float)):
        return None
    names = getattr(value, "__dataclass_fields__", getattr(value, "_fields", None))
    if not isinstance(names, (dict, tuple)):
        slots = [vars(base).get("__slots__", ()) for base in type(value).__mro__]
        names = [name for own in slots if not isinstance(own, str) for name in own]
        names += [own for own in slots if isinstance(own, str)]
        names = [n for n in (*getattr(value, "__dict__", ()), *names) if n[:2] != "__"]
    return {name: getattr(value, name, None) for name in names} or None


def _masked(value: Any, paths: Sequence[Sequence[str]], found: list[Any]) -> Any:
    """A copy without what the paths lead to, which is added to `found`."""
    if not all(paths):
        found.append(value)
        return REDACTED
    if not paths:
        return value
    if (members := _members(value)) is not None:
        fields = getattr(value, "__dataclass_fields__", {})
        for key, item in members.items():
            alias = fields[key].metadata.get("json") if key in fields else None
            inner = [p[1:] for p in paths if p[0] in (str(key), alias, "*")]
            members[key] = _masked(item, inner, found)
        for name, *_ in paths:
            if isinstance(getattr(type(value), name, None), property):
                # What it is computed from is not known, so nothing here can be shown.
                found.append(value)
                return REDACTED
        return members
    if isinstance(value, _COLLECTIONS):
        through = [p for p in paths if not (p[0] == "*" or p[0].isdecimal())]
        return [
            _masked(
                item, through + [p[1:] for p in paths if p[0] in (str(i), "*")], found
            )
            for i, item in enumerate(value)
        ]
    return value


def redacted(context: object, paths: Iterable[str]) -> Any:
    """A context with `REDACTED` at each path. Records on the way there become dicts."""
    return _masked(context, [path.split(".") for path in paths], [])


class Secrets:
    """The text of some values, and ways to take it out of other text."""

    def __init__(self, paths: Iterable[str] = (), context: object = None) -> None:
        self._paths: list[list[str]] = []
        self._forms: set[str] = set()
        self.add_context(paths, context)

    def add_context(self, paths: Iterable[str], context: object) -> Secrets:
        split = [path.split(".") for path in paths]
        self._paths += [path for path in split if path not in self._paths]
        found: list[Any] = []
        _masked(context, split, found)
        return self.add(found)

    def add(self, value: object) -> Secrets:
        """Everything in a value, at any depth."""
        pending, seen = [value], {}
        while pending:
            part = pending.pop()
            if part is None or isinstance(part, bool) or id(part) in seen:
                continue
            seen[id(part)] = part  # kept, so that its id is not used again
            if isinstance(part, (type, ModuleType, BaseException)) or callable(part):
                continue
            if (members := _members(part)) is not None:
                pending += members.values()
                if isinstance(part, Mapping):
                    pending += [k for k in part if not _FIELD_NAME.fullmatch(str(k))]
                elif type(part).__str__ is not object.__str__:
                    self._forms.add(_text(str, part))
            elif isinstance(part, _COLLECTIONS):
                pending += part
            else:
                self._forms.update(_spellings(part))
        self._forms.discard("")
        return self

    def scrub(self, text: str) -> str:
        hidden = [False] * len(text)
        for form in self._forms:
            pattern = re.escape(form[:_PIECE])
            if len(form) < _WORD:
                pattern = rf"(?<![^\W_]){pattern}(?![^\W_])"
            if len(form) >= _PIECE:
                starts = range(len(text) - _PIECE + 1)
                spans = [
                    (i, i + _PIECE) for i in starts if text[i : i + _PIECE] in form
                ]
            else:
                matches = re.finditer(pattern, text) if form in text else ()
                spans = [match.span() for match in matches]
            for start, end in spans:
                hidden[start:end] = [True] * (end - start)
        runs = groupby(zip(hidden, text, strict=True), key=lambda pair: pair[0])
        return "".join(
            REDACTED if is_hidden else "".join(letter for _, letter in run)
            for is_hidden, run in runs
        )

    def explain(self, misfit: Misfit, within: str = "") -> str:
        """Its text. `within` is the place in the context of the value that was judged."""
        where = f"{within}{misfit.path.removeprefix('context')}"
        steps = [
            step for step in re.findall(r"[^.\[\]']+", where) if not step.isdecimal()
        ]
        text = str(misfit)
        for path in self._paths:
            named = [step for step in path if not step.isdecimal()]
            if "*" in named or named[: len(steps)] == steps[: len(named)]:
                text = re.sub("(?s), but is .*", f", but is {REDACTED}", text)
        return self.scrub(text)

    def hide(self, error: BaseException) -> BaseException:
        """`error` itself if its traceback would show no secret, else a stand-in."""
        return self._hide(error, set())

    def _hide(self, error: BaseException, above: set[int]) -> BaseException:
        above = above | {id(error)}
        shown = None if error.__suppress_context__ else error.__context__
        cause = error.__cause__ if error.__cause__ is not None else shown
        linked = [] if cause is None or id(cause) in above else [cause]
        grouped = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
        hidden = [self._hide(each, above) for each in (*linked, *grouped)]
        texts = [_text(str, error), _text(repr, error)]
        texts += map(str, getattr(error, "__notes__", ()))
        clean = list(map(self.scrub, texts))
        if isinstance(error, Misfit):
            clean[0] = self.explain(error)
        if clean == texts and hidden == [*linked, *grouped]:
            return error
        kind = type(error)
        names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        stand_in: RedactedError = type(kind.__name__, (RedactedError,), names)(clean[0])
        stand_in.original, stand_in.__traceback__ = error, error.__traceback__
        stand_in.__cause__ = hidden[0] if linked else None
        for note in (*clean[2:], *map(repr, hidden[len(linked) :])):
            stand_in.add_note(note)
        return stand_in

    def conceal(self, error: X) -> X:
        """Take secrets out of one of our errors, which quotes its cause."""
        cause = error.__cause__
        if cause is None or (hidden := self.hide(cause)) is cause:
            return error

        def rewritten(text: str) -> str:
            for show in (repr, str):
                head, quoted, tail = text.rpartition(_text(show, cause) or "\0")
                if quoted:
                    return head + show(hidden) + tail
            return text

        error.args, error.__cause__ = (rewritten(str(error)),), hidden
        if isinstance(error, StepError):
            error.reason = rewritten(error.reason)
        return error


def conceal_step(error: StepError, paths: Sequence[str], context: object) -> StepError:
    """Also hides what the step had assigned, and event data, which may be on its way in."""
    secrets = Secrets(paths, context)
    traceback = error.__cause__.__traceback__ if error.__cause__ is not None else None
    while traceback is not None:
        variables = traceback.tb_frame.f_locals
        secrets.add_context(paths, variables.get("context"))
        if isinstance(event := variables.get("event"), Event):
            secrets.add(event.data)
        traceback = traceback.tb_next
    return secrets.conceal(error)


def _text(show: Any, value: object) -> str:
    try:
        return str(show(value))
    except Exception:  # noqa: BLE001 - a broken __str__ must not hide the real error
        return ""


def _spellings(value: object) -> list[str]:
    if isinstance(value, Enum):
        return [value.name, *_spellings(value.value)]
    if isinstance(value, str):
        return [value, *[show(value)[1:-1] for show in (repr, ascii, json.dumps)]]
    if isinstance(value, (bytes, bytearray)):
        return [repr(bytes(value))[2:-1], value.decode(errors="replace")]
    return [] if isinstance(value, Mapping) else [_text(str, value), _text(repr, value)]

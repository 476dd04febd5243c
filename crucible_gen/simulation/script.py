"""What a simulation can be told to do, and how that is written."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NoReturn, TypeAlias

from crucible_runtime import Name
from crucible_runtime.expressions import parse_duration

from ..diagnostics import NOWHERE, FixedSite, Location, Site, nearest, quote
from ..explore.paths import Answers
from ..explore.questions import ERROR, INTERNAL, OK, UNDELIVERED, Answer
from ..formats.json_source import parse_json
from ..names import Names
from .words import as_json, duration, event_word, name_in, refuse, word

_ANSWERS: dict[str, Answer] = {"true": True, "false": False, "auto": None}
_ANSWERS |= {OK: OK, ERROR: ERROR, UNDELIVERED: UNDELIVERED, INTERNAL: INTERNAL}
_TEXTS = {answer: text for text, answer in _ANSWERS.items()}
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_MARK = re.compile(rf"{_STRING}|[][{{}}(),\n]")
_WORD = re.compile(rf"\s*({_STRING}|\S+)\s*")
_DIRECTIVES = (":guard", ":done", ":fail", ":from")


@dataclass(frozen=True, slots=True)
class _Placed:
    site: Site = field(default=NOWHERE, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Fire(_Placed):
    event: Name
    data: Any = None
    sender: tuple[Name, int] | None = None
    """It comes from what SCXML's `<invoke>` started: the state, and its position."""


@dataclass(frozen=True, slots=True)
class Advance(_Placed):
    span: timedelta | None = None
    """None moves to the next timer."""


@dataclass(frozen=True, slots=True)
class SetGuard(_Placed):
    label: str
    answers: Answers


@dataclass(frozen=True, slots=True)
class Finish(_Placed):
    """End a service or a child machine, by its name or its id."""

    name: str
    data: Any = None
    fails: bool = False


Command: TypeAlias = Fire | Advance | SetGuard | Finish


def parse_script(text: str, file: str = "<events>") -> list[Command]:
    """Commands, between commas or on lines. `#` begins a comment line."""
    commands = []
    for number, line in enumerate(text.split("\n"), 1):
        for start, part in () if line.lstrip().startswith("#") else _parts(line):
            column = start + len(part) - len(part.lstrip()) + 1
            at = Location(file, number, column, len(part.strip()), line)
            if part.strip():
                commands.append(parse_command(part.strip(), FixedSite(at)))
    return commands


def _parts(line: str) -> Iterator[tuple[int, str]]:
    start = depth = 0
    for mark in _MARK.finditer(line):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if mark[0] == "," and depth <= 0:
            yield start, line[start : mark.start()]
            start, depth = mark.end(), 0
    yield start, line[start:]


def parse_command(text: str, site: Site = NOWHERE) -> Command:
    if text.startswith("+"):
        return Advance(None if text == "+next" else span_in(text[1:], site), site=site)
    head, rest = _name(text, site)
    if not text.startswith(":"):
        return Fire(head, _data(rest, site), site=site)
    if head == ":guard":
        return parse_guard(rest, site)
    if head not in _DIRECTIVES:
        near = nearest(head, _DIRECTIVES)
        advice = f"did you mean {near}?" if near else f"use {', '.join(_DIRECTIVES)}"
        _bad(site, f"there is no command {quote(head)}", advice)
    name, rest = _name(rest, site)
    if head != ":from":
        return Finish(str(name), _data(rest, site), head == ":fail", site=site)
    position, rest = _name(rest, site)
    if not isinstance(position, int):
        _bad(site, "this is not the position of an invoke", "write :from STATE 0 EVENT")
    event, rest = _name(rest, site)
    return Fire(event, _data(rest, site), (name, position), site=site)


def parse_guard(text: str, site: Site = NOWHERE) -> SetGuard:
    label, equals, value = text.rpartition("=")
    if not (equals and (label := label.strip())):
        _bad(site, f"{quote(text)} gives no guard a value", "write NAME=true")
    if re.fullmatch(_STRING, label):
        label = str(_name(label, site)[0])
    return SetGuard(label, parse_answers(value, site), site=site)


def parse_answers(text: str, site: Site = NOWHERE) -> Answers:
    """`true`; or in turn within a step, `true/false`; or going round, `(true/false)`."""
    first, _, then = text.strip().lower().removesuffix(")").partition("(")
    lists = [
        [w.strip() for w in part.split("/") if w.strip()] for part in (first, then)
    ]
    for each in [*lists[0], *lists[1]] or [""]:
        if each not in _ANSWERS:
            message = f"{quote(each)} is not a value for a guard"
            _bad(site, message, "write true, false, error or auto")
    return Answers.of(*[[_ANSWERS[each] for each in part] for part in lists])


def span_in(text: str, site: Site = NOWHERE) -> timedelta:
    nanoseconds = parse_duration(text.strip() or "?")
    if nanoseconds is None or not 0 <= nanoseconds < 2**63:
        advice = "write one such as 250ms, 30s or 1h30m"
        _bad(site, f"{quote(text)} is not a length of time", advice)
    return timedelta(microseconds=-(-nanoseconds // 1000))


def _name(text: str, site: Site) -> tuple[Name, str]:
    if (found := _WORD.match(text)) is None:
        _bad(site, "a name is missing", "write it after the command")
    first, rest = found[1], text[found.end() :]
    return (_data(first, site) if first[0] == '"' else name_in(first)), rest


def _data(text: str, site: Site) -> Any:
    try:
        json.loads(text or "null")
    except (ValueError, RecursionError):
        advice = 'write data as JSON, and a name with spaces in "double quotes"'
        _bad(site, f"{quote(text)} is not JSON", advice)
    source = parse_json(text or "null", "")
    for problem in source.problems:
        _bad(site, problem.message, problem.help)
    return source.value


def _bad(site: Site, message: str, help: str) -> NoReturn:
    refuse("bad-script", site, message, help)


def answers_text(answers: Answers) -> str:
    then = "/".join([_TEXTS[answer] for answer in answers.then])
    then = f"({then})" if len(answers.then) > 1 else then
    return "/".join([*[_TEXTS[answer] for answer in answers.first], then])


def guard_text(guard: SetGuard, in_script: bool = True) -> str:
    """Alone in an argument, a label needs quotes less often."""
    label = guard.label
    is_bare = label.isprintable() and label == label.strip() and label[:1] not in '"-'
    label = label if is_bare and not in_script else word(label)
    return f"{label}={answers_text(guard.answers)}"


def command_text(command: Command, names: Names) -> str:
    """`parse_command` reads it back."""
    match command:
        case Advance(span):
            return "+next" if span is None else f"+{duration(span)}"
        case SetGuard():
            return f":guard {guard_text(command)}"
        case Finish(name, data, fails):
            text = f"{':fail' if fails else ':done'} {word(name)}"
        case Fire(event, data, sender):
            text = f":from {word(sender[0])} {sender[1]} " if sender else ""
            text += event_word(names, event)
    return text if data is None else f"{text} {as_json(data)}"

"""The format of checkpoints and step records, and what can be read without a machine.

A step's record has its input, to replay it; a patch of the saved state, to look at it
without running anything; and a digest of that state and the effects, to check both. Every
text ends in a checksum, which tells damage from a change of the machine.
"""

from __future__ import annotations

import json
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeAlias, get_args
from zlib import crc32

from ..event import Name
from .errors import (
    DamageError,
    FormatVersionError,
    UnknownInstanceError,
    UnknownStepError,
    shown,
)
from .patches import patched
from .stores.base import Entry, Loaded, Ref, Store, Task

FORMAT = 1

Json: TypeAlias = dict[str, Any]
Kind: TypeAlias = Literal[
    "start", "event", "timer", "result", "error", "yield", "migration"
]

_PAGE = 500
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_KINDS = get_args(Kind)
_CHECKPOINT = ("step", "at", "born", "state", "version", "sensitive", "has_secrets")
_SEAL = len(',"crc":"00000000"}')
_CHANGED = "it does not match its checksum"
_HINTS = ("module", "tuples")


def _encoder(sort_keys: bool) -> Callable[[Any], str]:
    """`JSONEncoder.encode` makes a new C encoder on each call, which is half its cost."""
    plain = json.JSONEncoder(
        separators=(",", ":"), allow_nan=False, sort_keys=sort_keys
    )
    try:
        make = json.encoder.c_make_encoder  # type: ignore[attr-defined]
        quote = json.encoder.encode_basestring_ascii
        parts = make(
            None, plain.default, quote, None, ":", ",", sort_keys, False, False
        )
    except (AttributeError, TypeError):
        return plain.encode
    return lambda value: "".join(parts(value, 0))


dumps = _encoder(sort_keys=False)
_canonical = _encoder(sort_keys=True)
_unescaped = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
_quoted, _escaped = json.encoder.encode_basestring, json.encoder.encode_basestring_ascii


def sealed(document: Json, step: int = 0) -> str:
    """As JSON with a checksum for its last member, which holds only at that step."""
    return _closed(dumps(document)[:-1], step)


def plain_record(step: int, at: int, input: Json, patch: str, digest: str) -> str:
    """As `sealed` gives it, for an event's step that is a commit of its own and no more."""
    if len(input) == 2 and type(event := input["event"]) is str:
        given = f'"kind":"event","event":{_escaped(event)}'
    else:
        given = dumps(input)[1:-1]
    changes = "" if patch == "{}" else f',"changes":{patch}'
    marks = f'"by":"{os.urandom(6).hex()}","digest":"{digest}"'
    return _closed(f'{{"v":{FORMAT},"at":{at},{given}{changes},{marks}', step)


def _closed(text: str, step: int) -> str:
    crc = crc32(text.encode(), step & 0xFFFFFFFF)
    return f'{text},"crc":"{crc.to_bytes(4).hex()}"}}'


def _is_sealed(text: str, step: int = 0) -> bool:
    return text.isascii() and text == _closed(text[:-_SEAL], step)


def body_of(ref: Ref, task: Task) -> Json:
    """Of an effect or a service."""
    if type(task.body) is not str or not _is_sealed(task.body):
        raise DamageError(f"instance {shown(ref.id)}, task {task.name}", _CHANGED)
    body: Json = json.loads(task.body)
    return body


def digest(state: Json, effects: list[Any]) -> str:
    """It leaves out what may differ in a faithful replay.

    An effect's class may move to another module. The text of a child's error may hold an
    address, or be worded anew by the next Python.
    """
    if effects:
        effects = [{k: each[k] for k in each if k not in _HINTS} for each in effects]
    if "actors" in state:
        state = {**state, "actors": list(map(_without_errors, state["actors"]))}
    return blake2b(_canonical([state, effects]).encode(), digest_size=8).hexdigest()


def around_context(members: Json) -> tuple[str, str]:
    """An object's text before the value of its `context`, and after."""
    place = list(members).index("context")
    texts = [f"{dumps(key)}:{dumps(value)}" for key, value in members.items()]
    head = ",".join([*texts[:place], '"context":'])
    return "{" + head, ",".join(["", *texts[place + 1 :]]) + "}"


def digester(parts: Json) -> Callable[[Any], str]:
    """From a context to `digest({**parts, "context": context}, [])`, with no actors."""
    ordered = json.loads(_canonical({**parts, "context": None}))
    head, tail = around_context(ordered)
    begun, tail = blake2b(f"[{head}".encode(), digest_size=8), f"{tail},[]]"

    def finish(context: Any) -> str:
        whole = begun.copy()
        whole.update((_canonical(context) + tail).encode())
        return whole.hexdigest()

    return finish


def _without_errors(part: Json) -> Json:
    """An actor's row, one of its joins, or one of a join's ends."""
    if "error" in part:
        part = {**part, "error": ""}
    for key in ("joins", "ends"):
        if key in part:
            part = {**part, key: list(map(_without_errors, part[key]))}
    return part


def fingerprint(*parts: Any) -> str:
    """32 hexadecimal digits for any JSON values."""
    try:  # most are strings, which need no encoder to be set up
        text = f"[{','.join(map(_quoted, parts))}]"
    except TypeError:
        text = _unescaped(parts)
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).hexdigest()


def time_of(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)


class Checkpoint(NamedTuple):
    step: int
    at: int
    born: int
    """When the instance was started."""
    state: Json
    version: str = ""
    """That of the chart."""
    sensitive: tuple[str, ...] = ()
    has_secrets: bool = False
    """Whether its chart, or a child's, marks any path so."""

    def to_text(self) -> str:
        members = dict(zip(_CHECKPOINT, self, strict=True))
        return sealed({"v": FORMAT, **members}, self.step)


class Stretch(NamedTuple):
    """A checkpoint, and the records that follow it."""

    ref: Ref
    checkpoint: Checkpoint
    records: list[Json]

    @property
    def step(self) -> int:
        return self.checkpoint.step + len(self.records)

    @property
    def at(self) -> int:
        return int(self.records[-1]["at"]) if self.records else self.checkpoint.at

    def states(self) -> Iterator[Json]:
        """After each record, as it was recorded. Nothing is run."""
        state = self.checkpoint.state
        for step, record in enumerate(self.records, self.checkpoint.step + 1):
            yield (state := _after(self.ref, step, state, record))

    def state(self) -> Json:
        return deque(chain([self.checkpoint.state], self.states()), maxlen=1)[0]


def stored_key(key: object) -> str:
    if not isinstance(key, str):
        raise TypeError(f"a key is a string, not {key!r:.60}")
    return fingerprint(key)


def check_id(id: str) -> None:
    if not isinstance(id, str):
        raise TypeError(f"the id of an instance is a string, not {id!r:.60}")


def find(store: Store, id: str, step: int | None = None) -> Loaded:
    """Its text, none of which has been checked."""
    check_id(id)
    if step is not None and (type(step) is not int or not 0 <= step < 2**62):
        raise UnknownStepError(f"steps count from 0, so there is no step {step!r:.60}")
    if (loaded := store.load(id, step)) is None:
        raise UnknownInstanceError(f"the store has no instance {shown(id)}")
    return loaded


def read(store: Store, id: str, step: int | None = None) -> Stretch:
    loaded = find(store, id, step)
    ref, first = loaded.ref, loaded.step
    records = [_record(ref, e, n) for n, e in enumerate(loaded.entries, first + 1)]
    stretch = Stretch(ref, _checkpoint(ref, first, loaded.checkpoint), records)
    if step is not None and stretch.step != step:
        later = store.entries(ref, stretch.step + 1, 1)
        if later and later[0].step > stretch.step + 1:
            raise _damage(ref, stretch.step + 1, "it is missing")
        message = f"instance {shown(id)} has no step {step}: its last is {stretch.step}"
        raise UnknownStepError(message)
    return stretch


@dataclass(frozen=True, slots=True)
class Record:
    """One step of an instance's history, as JSON values."""

    step: int
    time: datetime
    kind: Kind
    """`result`, `error` and `yield` are a service's."""
    event: Name | None
    data: Any
    actor: tuple[str, ...]
    """The path of the child machine that it was for; empty for the instance itself."""
    configuration: tuple[Name, ...]
    """The instance's own, afterwards."""
    effects: tuple[Mapping[str, Any], ...]


def history(store: Store, id: str, first: int = 0) -> Iterator[Record]:
    """From a step on, as far as retention has kept them. Damage is raised when reached."""
    try:
        return _records(store, find(store, id).ref, first)
    except DamageError as error:
        if (ref := next((r for r in store.refs() if r.id == id), None)) is None:
            raise
        return _ending_in(error, _records(store, ref, first))


def _ending_in(error: Exception, records: Iterator[Record]) -> Iterator[Record]:
    with suppress(UnknownStepError):  # not pruned, but lost
        yield from records
    raise error


def _records(store: Store, ref: Ref, first: int) -> Iterator[Record]:
    if not (page := store.entries(ref, first, _PAGE)):
        return
    expected = page[0].step
    state = read(store, ref.id, expected).state()
    is_first = True
    while page:
        for entry in page:
            record = _record(ref, entry, expected)
            if not is_first:
                state = _after(ref, expected, state, record)
            yield Record(
                entry.step,
                time_of(record["at"]),
                record["kind"],
                record.get("event"),
                record.get("data"),
                tuple(record.get("to", ())),
                tuple(state["configuration"]),
                tuple(record.get("effects", ())),
            )
            expected, is_first = expected + 1, False
        page = store.entries(ref, expected, _PAGE)


def _after(ref: Ref, step: int, state: Json, record: Json) -> Json:
    try:
        after: Json = patched(state, record.get("changes", {}))
        if digest(after, record.get("effects", [])) == record["digest"]:
            return after
    except (AttributeError, LookupError, TypeError, ValueError):
        pass
    raise _damage(ref, step, "it does not match its digest")


def _damage(ref: Ref, step: int, reason: str, what: str = "step") -> DamageError:
    return DamageError(f"instance {shown(ref.id)}, {what} {step}", reason)


def _document(ref: Ref, step: int, text: str, what: str) -> Json:
    try:
        document = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        document = None
    if type(document) is not dict or type(version := document.get("v")) is not int:
        raise _damage(ref, step, "it is not a record of this format", what)
    if version != FORMAT:
        raise FormatVersionError(f"{what} {step} of {shown(ref.id)}", version, FORMAT)
    if type(text) is not str or not _is_sealed(text, step):
        raise _damage(ref, step, _CHANGED, what)
    return document


def _record(ref: Ref, entry: Entry, expected: int) -> Json:
    if entry.step != expected:
        raise _damage(ref, expected, "it is missing")
    record = _document(ref, expected, entry.text, "step")
    if (
        record.get("kind") not in _KINDS
        or type(record.get("at")) is not int
        or type(record.get("digest")) is not str
    ):
        raise _damage(ref, expected, "it has no kind, time or digest")
    return record


def _checkpoint(ref: Ref, step: int, text: str) -> Checkpoint:
    what = "the checkpoint at step"
    document = _document(ref, step, text, what)
    try:
        found = Checkpoint(*[document[name] for name in _CHECKPOINT])
        return found._replace(sensitive=tuple(found.sensitive))
    except (KeyError, TypeError):
        raise _damage(ref, step, "it is not a checkpoint", what) from None

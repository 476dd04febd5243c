"""A start or an event as one JSON object."""

from __future__ import annotations

import json
from typing import Any, NamedTuple, NoReturn

from ...durable.journal import fingerprint
from ...event import Name

VERSION = 1

_NAMES = ("machine", "id", "key")


class Command(NamedTuple):
    machine: str
    id: str
    key: str
    event: Name | None
    """None for a start."""
    values: dict[str, Any]
    """Empty, or as JSON values an event's `data` or a start's `context`."""

    @property
    def kind(self) -> str:
        return "start" if self.event is None else "event"

    @property
    def mark(self) -> str:
        """The message id. A key counts only within its instance, as a runner's does."""
        return fingerprint(self.kind, self.machine, self.id, self.key)


def encode(command: Command) -> bytes:
    document: dict[str, Any] = {"v": VERSION, "kind": command.kind}
    document.update(machine=command.machine, id=command.id, key=command.key)
    if command.event is not None:
        document["event"] = command.event
    document.update(command.values)
    # Escaped, two surrogates in an id would be read back as one character: another id.
    text = json.dumps(
        document, ensure_ascii=False, allow_nan=False, separators=(",", ":")
    )
    return text.encode("utf-8", "surrogatepass")


def decode(payload: bytes) -> Command:
    """Raises `ValueError`, which quotes none of the payload's values."""
    try:
        text = payload.decode("utf-8", "surrogatepass")
        document = _parse(text)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON in UTF-8") from None
    if (
        type(document) is not dict
        or type(version := document.pop("v", None)) is not int
    ):
        raise ValueError('it is not an object with a version, "v"')
    if version != VERSION:
        raise ValueError(f"it has version {version!r:.20}, and this reads {VERSION}")
    if (kind := document.pop("kind", None)) not in ("start", "event"):
        raise ValueError('its "kind" is neither "start" nor "event"')
    machine, id, key = names = [document.pop(name, None) for name in _NAMES]
    for name, value in zip(_NAMES, names, strict=True):
        if type(value) is not str:
            raise ValueError(f'its "{name}" is not a string')
    event = None
    if kind == "event" and type(event := document.pop("event", None)) not in (str, int):
        raise ValueError('its "event" is not a string or an integer')
    if unknown := document.keys() - {"context" if event is None else "data"}:
        raise ValueError(f"it has the unknown member {min(unknown)!r:.40}")
    return Command(machine, id, key, event, document)


def _refuse(constant: str) -> NoReturn:
    raise ValueError(constant)


_parse = json.JSONDecoder(parse_constant=_refuse).decode

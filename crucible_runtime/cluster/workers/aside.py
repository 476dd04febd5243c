"""Messages that were not applied, and the record that is kept of each.

A record is one line of JSON, and then the message as it came.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum

from ...event import Name
from . import wire

OVERHEAD = 8192
"""More than a record's first line and its headers can take."""

_DETAIL = 500
_SAMPLE = 1024


class Reason(StrEnum):
    MALFORMED = "malformed"
    TOO_LARGE = "too-large"
    UNKNOWN_MACHINE = "unknown-machine"
    UNKNOWN_INSTANCE = "unknown-instance"
    ID_TAKEN = "id-taken"
    BAD_DATA = "bad-data"
    UNLOADABLE = "unloadable"
    FAILED = "failed"
    REFUSED = "refused"


class Inapplicable(Exception):
    """The message is to be set aside."""

    def __init__(self, reason: Reason, detail: object) -> None:
        super().__init__(str(detail)[:_DETAIL])
        self.reason = reason


@dataclass(frozen=True, slots=True)
class SetAsideMessage:
    reason: Reason
    detail: str
    time: datetime
    machine: str | None
    """This and the next three are None if the message cannot be read."""
    instance: str | None
    key: str | None
    event: Name | None
    """None for a start too."""
    payload: bytes = field(repr=False)
    """As it was published. Of one that is too large, the first kilobyte."""
    _mark: str = field(repr=False)


def write_record(why: Inapplicable, payload: bytes) -> bytes:
    head = {
        "v": wire.VERSION,
        "reason": why.reason,
        "detail": str(why),
        "time": datetime.now(UTC).isoformat(),
    }
    kept = payload[:_SAMPLE] if why.reason is Reason.TOO_LARGE else payload
    return json.dumps(head).encode() + b"\n" + kept


def read_record(mark: str, record: bytes) -> SetAsideMessage:
    line, payload = record.split(b"\n", 1)
    head = json.loads(line)
    facts = Reason(head["reason"]), head["detail"], datetime.fromisoformat(head["time"])
    try:
        machine, id, key, event, _ = wire.decode(payload)
    except ValueError:
        return SetAsideMessage(*facts, None, None, None, None, payload, mark)
    return SetAsideMessage(*facts, machine, id, key, event, payload, mark)

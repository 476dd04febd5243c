"""Times as they are printed: UTC, to the millisecond."""

from __future__ import annotations

from datetime import datetime

from crucible_runtime.durable.journal import time_of


def time_text(nanoseconds: int | None) -> str | None:
    if nanoseconds is None:
        return None
    try:
        return iso(time_of(nanoseconds))
    except OverflowError:  # a timer that is not meant to fire
        return "9999-12-31T23:59:59.999Z"


def iso(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")

"""How long a store waits."""

from datetime import timedelta
from threading import TIMEOUT_MAX

TIMEOUT = timedelta(seconds=60)  # for another writer


def seconds(timeout: timedelta) -> float:
    """One that has passed is no wait, and the longest is one that a lock can take."""
    if not isinstance(timeout, timedelta):
        raise TypeError(f"a timeout is a timedelta, not {type(timeout).__name__}")
    return max(0.0, min(timeout.total_seconds(), TIMEOUT_MAX))

"""Runs a trial for each seed, and reports every kind of fault once.

CRUCIBLE_MUTATIONS=5000 tries that many in each test, and 700:701 tries only seed 700.
"""

import os
import signal
import traceback
from collections import Counter
from contextlib import contextmanager

import pytest

from .mutator import Mutator

PATIENCE = 30
"""Seconds of processor time, so a busy machine does not make a hang."""


class Hang(BaseException):
    """No reader may catch it."""


@contextmanager
def _patience():
    def give_up(*_):
        raise Hang(f"still running after {PATIENCE} s")

    previous = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def campaign(trial, count):
    """`trial(mutator)` says whether its input was accepted. Both must happen."""
    asked = os.environ.get("CRUCIBLE_MUTATIONS") or str(count)
    seeds = range(*map(int, asked.split(":")))
    verdicts, faults = Counter(), {}
    for seed in seeds:
        try:
            with _patience():
                verdicts[bool(trial(Mutator(seed)))] += 1
        except (Exception, Hang) as error:  # noqa: BLE001
            last = traceback.extract_tb(error.__traceback__)[-1]
            lines = traceback.format_exception(error, limit=-5)
            if isinstance(error, (RecursionError, Hang)):  # where it began says more
                lines = traceback.format_exception(error, limit=12)
            text = "".join(line[:1200] for line in lines)
            kind = type(error), last.filename, last.lineno
            faults.setdefault(kind, (text, []))[1].append(seed)
    if faults:
        reports = [f"seeds {found[:12]}: {text}" for text, found in faults.values()]
        pytest.fail("\n".join(reports).encode(errors="replace").decode(), pytrace=False)
    if len(seeds) >= count:
        assert min(verdicts[True], verdicts[False]) > len(seeds) // 50, verdicts

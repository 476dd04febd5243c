"""A verdict of yes is never wrong. Set CRUCIBLE_SEEDS for a longer run."""

import os

import pytest

from crucible_runtime.durable import world
from tests.runtime.evolution import trials

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "5")))


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_said_to_load_does(seed, monkeypatch):
    monkeypatch.setattr(world, "MESSAGES", trials.MESSAGES)
    trial = trials.Trial(seed, instances=2, steps=15)
    mutants = list(trial.mutants(4))
    assert mutants
    for chart, found in mutants:
        wrong = [row for row in trial.judge(chart, found) if row[1:] == (True, False)]
        assert not wrong, found.changes
        assert found.resumes or found.breaking

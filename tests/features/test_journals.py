"""A journal replays under any release, Python, hash seed or layout of generated code.

The frozen ones were written by the first release, under CPython 3.11. If one fails to
replay, the runtime is at fault: do not write it again.
"""

import json
import re

import pytest

import crucible_runtime as rt
from crucible_gen.lower import dispatch, procedures, scopes, taking
from crucible_runtime import durable
from crucible_runtime.drivers.mail import Mail
from crucible_runtime.durable.journal import sealed
from crucible_runtime.scxml import signals
from tests.features import journals
from tests.features.stories import STORIES, story_of

FROZEN = journals.read("journals_1.json.gz")
WITH_ERRORS = ["inquest", "complaints-data", "complaints-events"]


def replayed(story, commits, checkpoints):
    """It is loaded after each commit. Gives the last handle, and every effect."""
    store, effects, errors = durable.open_store("memory:"), [], []
    wiring = {"on_effect": effects.append, "on_error": errors.append}
    with durable.Runner(
        story.machine, store, clock=rt.FakeClock(), **wiring, **story.options
    ) as runner:
        for change in map(journals.as_change, commits):
            if change.entries[0].step and not checkpoints:
                change = change._replace(checkpoint=None)
            store.commit(change)
            assert runner.load("a").step_count == change.entries[-1].step
        handle = runner.recover("a")
    assert errors == []
    return handle, effects


@pytest.mark.parametrize("checkpoints", [False, True])
@pytest.mark.parametrize("name", FROZEN)
def test_a_frozen_journal_replays(name, checkpoints):
    story = story_of(name)
    handle, effects = replayed(story, FROZEN[name], checkpoints)
    assert handle.instance.configuration == story.configuration
    assert story.context in (None, handle.instance.context)
    assert story.effects in (None, effects)


@pytest.mark.parametrize("name", FROZEN)
def test_it_replays_on_code_that_is_laid_out_otherwise(name, monkeypatch):
    monkeypatch.setattr(scopes, "FOLD", 0)
    monkeypatch.setattr(dispatch, "INLINE_CASES", 0)
    monkeypatch.setattr(taking, "INLINE_CALLS", 0)
    monkeypatch.setattr(taking, "INLINE_RECALLS", 0)
    monkeypatch.setattr(procedures, "INLINE_TURNS", 0)
    story = STORIES[name]()
    handle, _ = replayed(story, FROZEN[name], checkpoints=False)
    assert handle.instance.configuration == story.configuration


def reword(monkeypatch):
    """As another release might word its errors."""

    def init(error, *args):
        Exception.__init__(error, *[f"Alas, {text}" for text in args])

    def init_of_step(error, machine, state, event, reason):
        plain(error, machine, state, event, f"alas, {reason}")

    def send(system, target, event, data, sender):
        if event == "error.communication":
            data.get("data", data)["reason"] = "Alas, nobody is there"
        plain_send(system, target, event, data, sender)

    plain, plain_send = rt.StepError.__init__, Mail._send
    monkeypatch.setattr(rt.CrucibleError, "__init__", init)
    monkeypatch.setattr(rt.StepError, "__init__", init_of_step)
    monkeypatch.setattr(signals, "_reason", lambda error: f"Alas, {error!r}")
    monkeypatch.setattr(Mail, "_send", send)


def without_wording(commit):
    def bare(step, text, key):
        record = json.loads(text)
        kept = {name: record[name] for name in record if name not in ("errors", "crc")}
        return step, sealed(kept, step), key

    return [commit[0], [bare(*entry) for entry in commit[1]], *commit[2:]]


@pytest.mark.parametrize("name", WITH_ERRORS)
def test_a_machine_that_keeps_errors_is_told_them_in_the_same_words(name, monkeypatch):
    story = story_of(name)
    with monkeypatch.context() as patch:
        reword(patch)
        commits = journals.commits_of(story)
    handle, _ = replayed(story, commits, checkpoints=False)
    notes = handle.instance.context["notes"]
    assert len(notes) >= 3 and all("Alas" in str(note) for note in notes)
    with pytest.raises(durable.DivergenceError):
        replayed(story, list(map(without_wording, commits)), checkpoints=False)


@pytest.mark.parametrize("name", STORIES)
def test_nothing_stored_names_a_private_module_or_a_file(name):
    texts = json.dumps(journals.commits_of(story_of(name)))
    assert re.findall(r"crucible_runtime\.\w+|crucible_gen\w*|\w+\.py\b", texts) == []

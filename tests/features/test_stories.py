"""Features that the corpora lack, with nothing outliving a step but what is saved."""

from functools import cache

import pytest

import crucible_gen
from tests.features.revivals import WAYS, Unbroken, revived, tree
from tests.features.stories import CARD, STORIES, story_of


def course(story, run):
    with run:
        return [
            (tree(run.snapshot()), run.instance.tags, [*run.effects], [*run.errors])
            for _ in story.play(run)
        ]


@cache
def unbroken(name):
    story = story_of(name)
    return course(story, Unbroken(story.machine, **story.options))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", STORIES)
def test_a_story_takes_the_same_course_to_its_end(name, way):
    story = story_of(name)
    run = revived(way, story.machine, **story.options)
    for step, pair in enumerate(zip(course(story, run), unbroken(name), strict=True)):
        assert pair[0] == pair[1], step
    assert (run.instance.configuration, run.errors) == (story.configuration, [])
    assert run.instance.tags == story.tags
    assert story.context in (None, run.instance.context)
    assert story.effects in (None, run.effects)


@pytest.mark.parametrize("way", WAYS)
def test_scxml_can_keep_and_log_every_kind_of_error(way):
    story = story_of("complaints-data")
    course(story, run := revived(way, story.machine))
    notes = run.instance.context["notes"]
    assert [sorted(note) for note in notes] == [["reason", "where"]] * 4
    assert notes[2] == {"where": "the invocation 'x'", "reason": "KeyError: 'page'"}
    assert notes[3]["reason"].startswith("ActionError: ")
    assert [logged.message for logged in run.effects] == [*notes[:2], notes[3]]


@pytest.mark.parametrize("event", ["error.platform.x", "error", "*"])
def test_a_behavior_of_scxml_has_the_exception_of_an_invocation(event):
    text = f"""<scxml xmlns:my="urn:my"><state id="a"><invoke id="x" type="fetch"/>
        <transition event="{event}"><my:tell/></transition></state></scxml>"""
    behaviors = {
        "fetch": lambda c, i: {}["page"],
        "tell": lambda c, e: [e.data, e.error],
    }
    with Unbroken(crucible_gen.loads(text).quench(behaviors)) as run:
        ((data, error),) = run.effects
    assert (data["reason"], type(error)) == ("KeyError: 'page'", KeyError)


def test_a_service_s_error_is_recorded_without_the_sensitive_field():
    story = story_of("bill")
    course(story, run := revived("replay", story.machine))
    (error,) = [each.data for each in run.runner.history("a") if each.kind == "error"]
    assert error["message"].startswith("declined: ") and CARD not in error["message"]


def test_a_replay_does_not_list_a_failure_as_handled_again():
    story = STORIES["kitchen-crucible"]()
    course(story, revived("replay", story.machine, **story.options))
    assert len(story.options["supervisor"].handled) == 2

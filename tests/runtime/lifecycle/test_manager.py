"""Each operation, on both stores."""

from dataclasses import dataclass, replace
from datetime import UTC
from typing import Annotated

import pytest

import crucible_runtime as rt
from crucible_runtime import lifecycle as lc
from crucible_runtime.lifecycle import Id, Manager, Phase
from tests.support.missions import NO_WAIT, SURVEY, Mission, opened


@dataclass(frozen=True)
class Photo:
    id: Annotated[str, Id]
    phase: Annotated[str, Phase] = "raw"
    mission: str = ""

    def parent_entity_id(self):
        return self.mission


def ids(entities):
    return [entity.id for entity in entities]


def moves(manager, id="m"):
    return [(e.from_, e.to, e.triggered, e.note) for e in manager.history("survey", id)]


def test_entities_and_history_survive_a_restart(url):
    with opened(url) as manager:
        manager.create(Mission("m"))
        manager.transition("survey", "m", "flying", source="operator", note="cleared")
        manager.update("survey", "m", lambda m: m.log.append("up"))
    with opened(url) as manager:
        assert manager.get("survey", "m") == Mission("m", "flying", log=["up"])
        assert moves(manager) == [
            ("", "planning", "framework", ""),
            ("planning", "flying", lc.TransitionSource.OPERATOR, "cleared"),
        ]
        event = manager.history("survey", "m")[1]
    assert (event.source, event.at.tzinfo) == ("operator", UTC)
    assert event.to_dict()["from"] == event.from_ == "planning"


def test_nothing_that_a_caller_holds_is_what_is_stored(manager):
    given, seen = Mission("m"), []
    held = [given, manager.create(given), manager.update("survey", "m", seen.append)]
    held += [*seen, manager.get("survey", "m"), *manager.list("survey")]
    assert len({id(each.log) for each in held}) == 6
    for each in held:
        each.log.append("scribble")
    assert manager.get("survey", "m") == Mission("m")


def test_create_refuses(manager):
    manager.create(Mission("m", owner="first"))
    for entity, error in [
        (Mission("m"), lc.EntityExistsError),
        (Mission("n", "flyng"), lc.InvalidTransitionError),
        (Mission("n", count="1"), lc.InvalidEntityError),
        (Mission(7), lc.InvalidEntityError),
        (Mission("n", owner="x" * 1_000_000), lc.EntityTooLargeError),
        (Mission("n" * 2_000_000), lc.EntityTooLargeError),
        (Photo("n"), lc.WorkflowNotRegisteredError),
    ]:
        with pytest.raises(error) as caught:
            manager.create(entity)
        assert len(str(caught.value)) < 300
    assert manager.list("survey") == [Mission("m", owner="first")]


def test_the_largest_entity_and_note_fit_every_store(manager):
    manager.create(Mission("m"))
    manager.transition("survey", "m", "flying", note="n" * 999_000)
    manager.update_from_operator("survey", "m", {"owner": "o" * 999_000})
    with pytest.raises(lc.EntityTooLargeError, match="limit is 1,000,000"):
        manager.transition("survey", "m", "landing", note="n" * 2000)
    assert [len(note) for *_, note in moves(manager)] == [0, 999_000]
    assert len(manager.list("survey")[0].owner) == 999_000


def test_an_unknown_workflow_or_id_is_named(manager):
    for method, *rest in [
        (manager.get,),
        (manager.history,),
        (manager.complete,),
        (manager.delete,),
        (manager.fail, "why"),
        (manager.update, print),
        (manager.transition, "flying"),
        (manager.update_from_operator, {"owner": "x"}),
    ]:
        with pytest.raises(lc.WorkflowNotRegisteredError, match=r"'srvey'.*'survey'"):
            method("srvey", "m", *rest)
        with pytest.raises(lc.EntityNotFoundError, match="'m' of workflow 'survey'"):
            method("survey", "m", *rest)
    for method in (manager.lookup_by_entity_id, manager.ancestors):
        with pytest.raises(lc.EntityNotFoundError):
            method("m")


def test_an_argument_of_the_wrong_kind_is_refused_by_name(manager):
    manager.create(Mission("m"))
    for attempt, said in [
        (lambda: manager.get("survey", 1), "an id is a string, not int"),
        (lambda: manager.update("survey", "m", None), "a mutator is a function"),
        (lambda: manager.transition_with("survey", "m", "flying", {}), "not dict"),
        (lambda: manager.transition("survey", "m", 1), "a phase is a string"),
        (lambda: manager.transition("survey", "m", "flying", note=1), "a note is"),
        (lambda: manager.update_from_operator("survey", "m", []), "a patch is"),
        (lambda: manager.list("survey", match=["owner"]), "match is a mapping"),
    ]:
        with pytest.raises(lc.InvalidArgumentError, match=said):
            attempt()
    with pytest.raises(TypeError, match="a timeout is a timedelta, not int"):
        next(manager.watch("survey", timeout=5))
    assert (manager.list("survey"), len(moves(manager))) == ([Mission("m")], 1)


def test_a_refused_move_is_caught_by_either_import(manager):
    assert lc.InvalidTransitionError is rt.InvalidTransitionError
    manager.create(Mission("m"))
    with pytest.raises(rt.InvalidTransitionError) as caught:
        manager.transition("survey", "m", "landing")
    assert isinstance(caught.value, lc.LifecycleError)
    assert not isinstance(caught.value, rt.StepError)  # a host would ask for its step
    assert caught.value.expected == ("flying", "aborted")


def test_a_transition_follows_the_table(manager):
    manager.create(Mission("m"))
    with pytest.raises(lc.InvalidTransitionError, match="only to 'flying', 'aborted'"):
        manager.transition("survey", "m", "landing")
    with pytest.raises(
        lc.InvalidArgumentError, match="'oprator' is not one of rule, operator"
    ):
        manager.transition("survey", "m", "flying", source="oprator")
    for phase in ("flying", "capturing", "capturing", "flying", "aborted"):
        assert manager.transition("survey", "m", phase).phase == phase
    with pytest.raises(lc.TerminalPhaseError):
        manager.transition("survey", "m", "flying")
    with pytest.raises(lc.InvalidTransitionError, match="no phase 'flyng'"):
        manager.transition("survey", "m", "flyng")
    assert moves(manager)[3] == ("capturing", "capturing", "component", "")
    assert len(moves(manager)) == 6


def test_a_transition_and_its_mutator_are_one_write(manager):
    def note(mission):
        mission.log.append(mission.phase)
        mission.phase = "completed"

    def refuse(mission):
        note(mission)
        raise KeyError("no")

    manager.create(Mission("m"))
    with pytest.raises(lc.InvalidTransitionError):
        manager.transition_with("survey", "m", "landing", refuse, source="rule")
    with pytest.raises(KeyError):
        manager.transition_with("survey", "m", "flying", refuse, source="rule")
    with pytest.raises(lc.FieldNotOperatorWritableError):
        manager.transition("survey", "m", "flying", source="rule", patch={"log": []})
    with manager.watch("survey", timeout=NO_WAIT) as watch:
        manager.transition_with("survey", "m", "flying", note, patch={"count": 2})
        after = Mission("m", "flying", count=2, log=["planning"])
        assert list(watch) == [Mission("m"), after]


def test_update_cannot_get_round_the_table_or_change_the_id(manager):
    manager.create(Mission("m"))
    for mutator, error in [
        (lambda m: replace(m, phase="completed"), lc.InvalidTransitionError),
        (lambda m: replace(m, id="n"), lc.InvalidEntityError),
        (lambda m: m.log.append(1), lc.InvalidEntityError),
        (lambda m: {"owner": "x"}, lc.InvalidEntityError),
    ]:
        with pytest.raises(error):
            manager.update("survey", "m", mutator)
    assert manager.list("survey") == [Mission("m")]
    manager.update("survey", "m", lambda m: replace(m, phase="flying"))
    assert moves(manager)[1:] == [("planning", "flying", "component", "")]


def test_update_tries_again_until_its_budget_is_spent(manager, url):
    seen = []

    def interrupted(mission):
        seen.append(mission.count)
        if len(seen) <= 5:
            manager.update_from_operator("survey", "m", {"count": len(seen)})
        mission.count += 100

    manager.create(Mission("m"))
    with opened(url, retries=2) as impatient:
        with pytest.raises(lc.UpdateRetriesExhaustedError, match="3 tries"):
            impatient.update("survey", "m", interrupted)
        assert impatient.update("survey", "m", interrupted).count == 105
    assert seen == [0, 1, 2, 3, 4, 5]


def test_complete_and_fail(manager):
    for phase in ("landing", "capturing", "planning"):
        manager.create(Mission(phase, phase))
    manager.create(Mission("m", "landing"))
    assert manager.complete("survey", "landing").phase == "completed"
    assert manager.complete("survey", "planning").phase == "aborted"
    with pytest.raises(lc.TerminalPhaseError):
        manager.complete("survey", "landing")
    with pytest.raises(lc.InvalidTransitionError, match="to a terminal phase"):
        manager.complete("survey", "capturing")
    with pytest.raises(lc.InvalidTransitionError):
        manager.fail("survey", "capturing", "no edge")
    with pytest.raises(lc.InvalidArgumentError, match="needs a reason"):
        manager.fail("survey", "m", "")
    manager.fail("survey", "m", "wind")
    assert moves(manager)[1] == ("landing", "failed", "framework", "wind")


def test_complete_chooses_again_when_the_phase_moves_under_it(manager, url):
    manager.create(Mission("m", "flying"))
    with opened(url) as other:
        save = other._store.save

        def overtaken(*arguments):
            other._store.save = save
            manager.transition("survey", "m", "landing")
            return save(*arguments)

        other._store.save = overtaken
        assert other.complete("survey", "m").phase == "completed"
    assert [to for _, to, *_ in moves(manager)] == ["flying", "landing", "completed"]


def test_operators_and_rules_write_only_what_is_marked(manager):
    manager.create(Mission("m"))
    for field in ("id", "phase", "serial", "log", "parent", "ownr", "__class__", 1):
        for attempt, *rest in [
            (manager.update_from_operator, "m", {"owner": "x", field: "x"}),
            (manager.assert_rule_writable, field),
            (manager.field_type, field),
        ]:
            with pytest.raises(lc.FieldNotOperatorWritableError):
                attempt("survey", *rest)
    for wrong in ("1", True, 1.0, None):
        with pytest.raises(lc.InvalidEntityError, match="Mission.count should be int"):
            manager.update_from_operator("survey", "m", {"owner": "x", "count": wrong})
    assert manager.get("survey", "m") == Mission("m")
    manager.assert_rule_writable("survey", "count")
    assert manager.field_type("survey", "count") is int
    manager.update_from_operator("survey", "m", {"owner": "ada", "count": 1})
    assert manager.get("survey", "m") == Mission("m", owner="ada", count=1)


def test_list_filters_and_pages(manager):
    for n, phase in enumerate(["planning", "flying", "completed"] * 2):
        manager.create(Mission(str(n), phase, "ab"[n % 2], count=n // 4))
    for filters, want in [
        ({}, "012345"),
        ({"phase": "", "limit": 0}, "012345"),
        ({"phase": "flying"}, "14"),
        ({"phase": "nowhere"}, ""),
        ({"active": True}, "0134"),
        ({"active": True, "phase": "completed"}, ""),
        ({"active": True, "offset": 1, "limit": 2}, "13"),
        ({"match": {"owner": "a"}, "active": True}, "04"),
        ({"match": {"owner": "a", "count": 0}}, "02"),
        ({"match": {"owner": "A"}}, ""),
        ({"match": {"count": True}}, ""),
        ({"match": {"parent": None, "log": []}, "limit": 1}, "0"),
        ({"match": {"phase": "completed"}}, "25"),
        ({"match": {"id": "3", "owner": "b"}}, "3"),
        ({"match": {"id": "3"}, "phase": "flying"}, ""),
    ]:
        assert "".join(ids(manager.list("survey", **filters))) == want, filters
    with pytest.raises(lc.InvalidArgumentError, match="'ownr'"):
        manager.list("survey", match={"ownr": "a"})
    with pytest.raises(lc.InvalidArgumentError, match="negative"):
        manager.list("survey", offset=-1)


def test_families_cross_workflows(manager, caplog):
    manager.register("photo", Photo, {"raw": []})
    for id, parent in [("root", None), ("m", "root"), ("leg", "m"), ("stray", "lost")]:
        manager.create(Mission(id, parent=parent))
    for id, parent in [("x", "x2"), ("x2", "x3"), ("x3", "x2"), ("self", "self")]:
        manager.create(Mission(id, parent=parent))
    photo = manager.create(Photo("p", mission="m"))
    assert ids(manager.children("m")) == ["p", "leg"]
    assert manager.children("") == manager.children("p") == []
    assert manager.lookup_by_entity_id("p") == photo
    assert [*map(manager.workflow_of, manager.children("m"))] == ["photo", "survey"]
    assert ids(manager.ancestors("p")) == ["m", "root"]
    assert manager.ancestors("root") == []
    manager.create(Photo("leg", mission="leg"))
    assert [type(each) for each in manager.ancestors("leg")] == [Mission] * 3
    assert not caplog.messages
    assert manager.ancestors("stray") == manager.ancestors("self") == []
    assert ids(manager.ancestors("x")) == ["x2", "x3"]
    assert ["cycle" in text for text in caplog.messages] == [False, True, True]
    manager.update("photo", "p", lambda p: replace(p, mission="root"))
    assert ids(manager.children("root")) == ["p", "m"]


def test_a_deleted_entity_keeps_its_history(manager):
    manager.create(Mission("m"))
    manager.delete("survey", "m", source="operator", note="a typo")
    assert (
        manager.list("survey") == list(manager.watch("survey", timeout=NO_WAIT)) == []
    )
    with pytest.raises(lc.EntityNotFoundError):
        manager.get("survey", "m")
    manager.create(Mission("m", "flying"))
    assert moves(manager)[1:] == [
        ("planning", "<deleted>", "operator", "a typo"),
        ("", "flying", "framework", ""),
    ]


def test_a_phase_that_is_no_longer_declared_warns_and_is_terminal(manager, url, caplog):
    manager.create(Mission("m", "capturing"))
    with Manager.open(url) as later:
        later.register("survey", Mission, {"flying": ["done"], "done": []})
        assert later.list("survey") == [later.get("survey", "m")]
        assert ["drift" in m and "'capturing'" in m for m in caplog.messages] == [1, 1]
        assert later.list("survey", active=True) == []
        with pytest.raises(lc.TerminalPhaseError, match="not in the table"):
            later.transition("survey", "m", "flying")
        later.update("survey", "m", lambda m: replace(m, phase="flying"))
    assert moves(manager)[1][:2] == ("capturing", "flying")


def test_definitions_are_sorted_copies(manager, url):
    manager.register("photo", Photo, {"raw": []})
    manager.get_workflow_definition("survey").transitions["failed"].append("planning")
    photo, survey = manager.list_workflows()
    assert (photo.workflow, photo.operator_writable_fields) == ("photo", [])
    assert survey.to_dict() == {
        "workflow": "survey",
        "transitions": SURVEY,
        "kv_bucket": url.rpartition("/")[2] if url.startswith("nats") else "",
        "operator_writable_fields": ["count", "owner"],
    }
    with pytest.raises(lc.WorkflowAlreadyRegisteredError):
        manager.register("survey", Mission, SURVEY)


def test_closing_the_manager_ends_its_watches(manager):
    watch = manager.watch("survey")
    assert watch.poll() is None
    manager.close()
    assert list(watch) == []
    with pytest.raises(lc.StoreError, match="closed"):
        manager.get("survey", "m")

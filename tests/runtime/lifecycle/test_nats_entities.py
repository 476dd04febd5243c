"""What is particular to NATS: two keys for a write, lost answers, logins and limits."""

import asyncio
import logging
import sys
import traceback
from dataclasses import replace

import pytest
from nats.js import JetStreamContext

from crucible_runtime import lifecycle as lc
from crucible_runtime.lifecycle import Manager
from crucible_runtime.lifecycle.stores import nats_bucket
from crucible_runtime.nats_link import run
from tests.support.missions import NO_WAIT, Mission, opened
from tests.support.nats import Nats


@pytest.fixture
def manager(nats_url):
    with opened(nats_url) as manager:
        manager.create(Mission("m"))
        yield manager


def phases(manager):
    return [event.to for event in manager.history("survey", "m")]


def with_kv(manager, work):
    """Use the bucket as another tool would."""

    async def use():
        client = await manager._store._kv.client()
        return await work(await client.jetstream().key_value(manager._store.bucket))

    return run(use())


def break_publish(monkeypatch, kind, error, *, lands, then=None):
    """The next write to a key of this kind raises, before or after it has landed."""
    publish = JetStreamContext.publish

    async def broken(self, subject, *rest, **options):
        if subject.split(".")[2] != kind:
            return await publish(self, subject, *rest, **options)
        monkeypatch.setattr(JetStreamContext, "publish", publish)
        if lands:
            await publish(self, subject, *rest, **options)
        if then:
            await then()
        raise error

    monkeypatch.setattr(JetStreamContext, "publish", broken)


@pytest.mark.parametrize("kind", ["event", "entity"])
@pytest.mark.parametrize("lands", [False, True])
def test_a_writer_that_dies_leaves_no_gap_and_no_double(
    manager, monkeypatch, kind, lands
):
    break_publish(monkeypatch, kind, RuntimeError("died"), lands=lands)
    with pytest.raises(RuntimeError, match="died"):
        manager.transition("survey", "m", "flying")
    want = ["planning", "flying"] if (kind, lands) == ("entity", True) else ["planning"]
    assert (phases(manager), manager.get("survey", "m").phase) == (want, want[-1])
    manager.transition("survey", "m", "aborted")
    assert phases(manager) == [*want, "aborted"]


@pytest.mark.parametrize("lands", [False, True])
@pytest.mark.parametrize("rivals", [0, 2])
def test_a_write_whose_answer_is_lost_happens_once(manager, monkeypatch, lands, rivals):
    def count(mission):
        return replace(mission, count=mission.count + 1)

    async def overtake():

        for _ in range(rivals):
            await asyncio.to_thread(manager.update, "survey", "m", count)

    break_publish(monkeypatch, "entity", TimeoutError(), lands=lands, then=overtake)
    manager.update("survey", "m", count)
    assert manager.get("survey", "m").count == 1 + rivals


def test_a_list_comes_in_batches(manager, monkeypatch):
    for n in range(8):
        manager.create(Mission(str(n)))
    for batch in (0, 3, 4, 9):
        monkeypatch.setattr(nats_bucket, "_BATCH_BYTES", batch * 2**20)
        assert "".join(m.id for m in manager.list("survey")) == "01234567m"


def test_other_tools_can_read_and_delete_keys(manager):
    manager.transition("survey", "m", "flying")
    manager.update_from_operator("survey", "m", {"owner": "ada"})
    entry = with_kv(manager, lambda kv: kv.get("entity.survey.m"))
    assert entry.value.startswith(b'{"format": 1, "id": "m", "phase": "flying"')
    with_kv(manager, lambda kv: kv.delete("entity.survey.m"))
    assert manager.list("survey") == []
    manager.create(Mission("m"))
    assert phases(manager) == ["planning", "flying", "planning"]
    with_kv(manager, lambda kv: kv.purge("event.survey.m.1"))
    with pytest.raises(lc.DamageError, match="event 1 of entity 'm'"):
        phases(manager)


def test_a_later_format_and_a_strange_value_are_refused(manager, nats_url):
    with_kv(manager, lambda kv: kv.put("entity.survey.m", b"[1]"))
    with pytest.raises(lc.DamageError, match=r"entity\.survey\.m"):
        manager.get("survey", "m")
    with_kv(manager, lambda kv: kv.put("format", b'{"format": 2}'))
    with pytest.raises(lc.FormatVersionError):
        Manager.open(nats_url)


def test_a_bucket_that_forgets_is_refused(manager, nats_server):
    with_kv(manager, lambda kv: kv._js.create_key_value(bucket="brief", ttl=600))
    with pytest.raises(lc.StoreError, match="has a TTL"):
        Manager.open(nats_server.url, bucket="brief")


def test_replicas_that_one_server_cannot_give_are_refused_without_retrying(nats_url):
    with pytest.raises(lc.StoreError, match="not supported in non-clustered mode$"):
        Manager.open(nats_url, replicas=3)


def test_the_missing_extra_is_named(nats_url, monkeypatch):
    monkeypatch.setitem(sys.modules, "nats", None)
    with pytest.raises(lc.StoreError, match='pip install "nats-py'):
        Manager.open(nats_url)


def test_a_login_passes_through_and_is_never_shown(caplog):
    caplog.set_level(logging.DEBUG)
    with Nats("ada", "hunter2", config="max_payload: 4096") as server:
        login = server.url.replace("//", "//ada:hunter2@")
        with opened(server.url, user="ada", password="hunter2") as manager:
            manager.create(Mission("m"))
            with pytest.raises(lc.EntityTooLargeError, match="limit of 4,096"):
                manager.update_from_operator("survey", "m", {"owner": "x" * 4000})
            assert manager.get("survey", "m") == Mission("m")
        with opened(login) as manager:
            assert manager.list("survey") == [Mission("m")]
        said = []
        for attempt in [
            lambda: manager.get("survey", "m"),
            lambda: Manager.open(login.replace("ada", "bob")),
            lambda: Manager.open(f"{login}/other", create=False),
            lambda: Manager.open(f"{login}/a.b"),
        ]:
            with pytest.raises(lc.StoreError) as caught:
                attempt()
            said += traceback.format_exception(caught.value)
    assert "hunter2" not in "".join(said) + caplog.text


def test_a_manager_and_its_watch_outlive_a_restart_of_the_server():
    with Nats() as server, opened(server.url) as manager:
        manager.create(Mission("m"))
        watch = manager.watch("survey", timeout=NO_WAIT)
        server.kill()
        manager._store._kv._timeout = 0.05
        with pytest.raises(lc.StoreError, match="did not answer"):
            manager.get("survey", "m")
        with pytest.raises(lc.OutcomeUnknownError):
            manager.create(Mission("m"))
        manager._store._kv._timeout = 60
        server.start()
        manager.transition("survey", "m", "flying")
        assert [mission.phase for mission in watch] == ["planning", "flying"]

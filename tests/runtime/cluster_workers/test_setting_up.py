"""Settings, credentials, and a server that goes away."""

import logging
import traceback
from dataclasses import replace
from datetime import timedelta

import pytest

from crucible_runtime import WaitTimeoutError
from crucible_runtime.cluster.workers import (
    NatsConnectError,
    Publisher,
    PublishError,
    StreamError,
    StreamWorker,
    WorkStream,
)
from tests.support.nats import Nats

PASSWORD = "hunter2-hunter2"


@pytest.mark.parametrize("name", ["partitions", "replicas", "size_limit"])
def test_settings_other_than_the_streams_are_refused(rig, name):
    assert rig.publisher.backlog() == 0
    other = replace(rig.stream, **{name: 3})
    said = f"has {name}={getattr(rig.stream, name)}, not 3"
    with pytest.raises(StreamError, match=said), Publisher(rig.url, stream=other):
        pass
    with pytest.raises(StreamError, match=said):
        StreamWorker(rig.url, rig.runner(), stream=other).start()


@pytest.mark.parametrize(
    "change, said", [({"replicas": 3}, "replicas"), ({"size_limit": 2**20}, "allows")]
)
def test_settings_that_the_server_cannot_meet_are_refused(rig, change, said):
    with pytest.raises(StreamError, match=said):
        Publisher(rig.url, stream=replace(rig.stream, **change)).backlog()


@pytest.mark.parametrize(
    "settings", [{"name": "a.b"}, {"name": ""}, {"partitions": 0}, {"replicas": True}]
)
def test_a_stream_checks_its_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        WorkStream(**settings)


def test_a_worker_checks_its_runners(rig):
    with pytest.raises(TypeError, match="runners"):
        StreamWorker(rig.url, rig.door)
    with pytest.raises(ValueError, match="same name"):
        StreamWorker(rig.url, rig.runner(), rig.runner())


def test_the_partition_of_an_id_never_changes():
    assert [WorkStream()._partition_of(id) for id in ("", "a")] == [
        0x14 % 16,
        0xCA % 16,
    ]


def test_work_goes_on_after_a_restart_and_no_password_shows(rig, caplog):
    caplog.set_level(logging.DEBUG)
    with Nats("app", PASSWORD) as server:
        url = server.url.replace("//", f"//app:{PASSWORD}@")
        with pytest.raises(NatsConnectError) as refused:
            StreamWorker(
                url.replace("app", "other"), rig.runner(), stream=rig.stream
            ).start()
        options = {"stream": rig.stream, "user": "app", "password": PASSWORD}
        short = timedelta(milliseconds=200)
        with (
            StreamWorker(
                url, rig.runner(), stream=rig.stream, ack_wait=short
            ) as worker,
            Publisher(server.url, **options) as publisher,
            Publisher(url, stream=rig.stream) as hasty,
        ):
            publisher.start("door", "a")
            server.kill()
            hasty._inner._opened.timeout = 0
            with pytest.raises(PublishError) as unknown:
                hasty.fire("door", "a", "knock", 1)
            server.start()
            publisher.fire("door", "a", "knock", 1, key=unknown.value.key)
            publisher.fire("door", "a", "knock", 2)
            publisher.wait()
    assert rig.runner().load("a").instance.context == [1, 2]
    shown = [caplog.text, repr(worker), repr(hasty)]
    for caught in (refused, unknown):
        shown += traceback.format_exception(caught.value)
    assert PASSWORD not in "".join(shown)


def test_waiting_with_no_worker_times_out_as_a_host_does(rig):
    rig.publisher.start("door", "a")
    with pytest.raises(WaitTimeoutError, match="backlog of 1"):
        rig.publisher.wait(timeout=timedelta(0))


@pytest.mark.parametrize("options", [{"timeout": 5}, {"stream": "orders"}])
def test_options_of_a_wrong_type_are_refused_at_once(rig, options):
    with pytest.raises(TypeError):
        Publisher(rig.url, **options)
    with pytest.raises(TypeError):
        StreamWorker(rig.url, rig.runner(), **options)

"""Connecting to NATS, naming things on it, and keeping secrets out of messages."""

import asyncio
import itertools
import logging
import re
import sys
import threading
import traceback

import pytest

from crucible_runtime import nats_link as link
from tests.support.nats import Nats

PASSWORD = "hunter2-s3cret"


@pytest.fixture(scope="module")
def server():
    with Nats("ada", PASSWORD) as running:
        yield running


def failure(url, **options):
    with pytest.raises(link.NatsConnectError) as caught:
        link.run(link.connect(url, **options))
    return "".join(traceback.format_exception(caught.value))


def test_credentials_pass_through_as_options_or_in_the_url(server):
    inside = server.url.replace("//", f"//ada:{PASSWORD}@")
    for attempt in (
        link.connect(server.url, user="ada", password=PASSWORD, timeout=30),
        link.connect(inside, timeout=30),
    ):
        client = link.run(attempt)
        assert client.is_connected
        link.run(client.close())
    assert link.shown(f"{inside},{inside}") == f"{server.url}, {server.url}"


@pytest.mark.parametrize(
    ("config", "login"),
    [
        ('authorization { user: "a@b", password: "p@:/%41" }', "a%40b:p%40%3A%2F%2541"),
        ('authorization { token: "t/@" }', "t%2F%40"),
    ],
)
def test_a_login_in_a_url_is_percent_encoded(config, login):
    with Nats(config=config) as server:
        url = server.url.replace("//", f"//{login}@")
        client = link.run(link.connect([url, url], timeout=30))
        assert client.is_connected
        link.run(client.close())


def test_a_refusal_shows_no_password(server, caplog):
    caplog.set_level(logging.DEBUG)
    wrong = PASSWORD + "x"
    said = failure(server.url.replace("//", f"//ada:{wrong}@"), timeout=30)
    assert "Authorization Violation" in said
    said += failure(server.url, token=wrong, timeout=30)
    assert server.url in said
    assert PASSWORD not in said + caplog.text


def test_the_first_connection_is_bounded_and_a_server_can_come_back():
    with Nats() as server:
        server.kill()
        assert "cannot connect to NATS" in failure(server.url, timeout=0.05)
        server.start()
        client = link.run(link.connect(server.url, timeout=30))
        assert client.is_connected
        link.run(client.close())


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nats", None)
    with pytest.raises(ImportError, match='pip install "nats-py'):
        link.require()


def test_tokens_are_safe_distinct_and_bounded():
    letters = ["", "a", ".", "=", "3D", "*", ">", " ", "é", "\ud800", "x" * 199]
    texts = {"".join(parts) for parts in itertools.product(letters, repeat=3)}
    tokens = {link.token(text): text for text in texts}
    assert len(tokens) == len(texts)
    for token, text in tokens.items():
        assert re.fullmatch(r"[-_=a-zA-Z0-9]{1,200}", token)
        assert link.text_of(token) == text or len(text) >= 199


def test_the_size_counts_headers_as_the_server_does(server):
    async def echo():
        client = await link.connect(server.url, user="ada", password=PASSWORD)
        headers = {"Name": "é"}
        payload = b"x" * (client.max_payload - link.message_size(b"", headers))
        link.check_size(payload, headers, limit=client.max_payload)
        with pytest.raises(link.MessageTooLargeError):
            link.check_size(payload + b"x", headers, limit=client.max_payload)
        inbox = await client.subscribe("s")
        await client.publish("s", payload, headers=headers)
        message = await inbox.next_msg(30)
        await client.close()
        return message.data == payload

    assert link.run(echo())


def test_coroutines_share_one_loop_that_cannot_wait_for_itself():
    async def thread():
        with pytest.raises(RuntimeError, match="itself"):
            link.run(asyncio.sleep(0))
        return threading.current_thread()

    assert link.run(thread()) is link.run(thread()) is not threading.current_thread()

"""What every transport must pass. It is for pytest, and does not import it.

class TestMyTransport(TransportContract):
    @pytest.fixture
    def transports(self): ...  # two that reach each other, and serve nothing yet
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from typing import TypeAlias

from ..nats_link import MessageTooLargeError
from .errors import NoListenerError
from .transport import Handler, Transport

__all__ = ["TransportContract"]

Pair: TypeAlias = tuple[Transport, Transport]

_PATIENCE = 30.0
_TIMEOUT = timedelta(seconds=_PATIENCE)
_ADDRESSES = ("", " ", "a", "A", "a.b", "a.*", "*", ">", "é", "a\r\nb", "x" * 5000)


def _answering(answer: Callable[[bytes], bytes]) -> Handler:
    def handler(payload: bytes) -> Future[bytes]:
        reply: Future[bytes] = Future()
        reply.set_result(answer(payload))
        return reply

    return handler


def _saying(reply: bytes) -> Handler:
    return _answering(lambda _: reply)


def _ask(transport: Transport, address: str, payload: bytes = b"?") -> bytes:
    return transport.request(address, payload, timeout=_TIMEOUT).result(_PATIENCE)


def _is_unheard(transport: Transport, address: str) -> bool:
    error = transport.request(address, b"?", timeout=_TIMEOUT).exception(_PATIENCE)
    return isinstance(error, NoListenerError)


class TransportContract:
    """Tests for a transport. Subclass it, with a fixture `transports` that gives two."""

    def test_any_bytes_go_there_and_back(self, transports: Pair) -> None:
        near, far = transports
        far.serve("b", _answering(lambda payload: payload[::-1])).result(_PATIENCE)
        for payload in (b"", b"\r\n\0", bytes(range(256))):
            assert _ask(near, "b", payload) == payload[::-1]
        assert _ask(far, "b", b"own") == b"nwo"

    def test_any_string_is_an_address_of_its_own(self, transports: Pair) -> None:
        near, far = transports
        for address in _ADDRESSES:
            far.serve(address, _saying(address.encode())).result(_PATIENCE)
        assert tuple(_ask(near, each).decode() for each in _ADDRESSES) == _ADDRESSES
        assert _is_unheard(near, "a.c")

    def test_a_withdrawal_leaves_other_handlers(self, transports: Pair) -> None:
        near, far = transports
        first, second = _saying(b"1"), _saying(b"2")
        near.serve("b", first).result(_PATIENCE)
        far.serve("b", second).result(_PATIENCE)
        assert _ask(near, "b") in (b"1", b"2")
        far.withdraw("b", second).result(_PATIENCE)
        assert _ask(far, "b") == b"1"
        near.withdraw("b", first).result(_PATIENCE)
        near.withdraw("b", first).result(_PATIENCE)
        assert _is_unheard(near, "b")

    def test_a_withdrawal_need_not_wait_for_its_serve(self, transports: Pair) -> None:
        near, far = transports
        far.serve("b", handler := _saying(b""))
        far.withdraw("b", handler).result(_PATIENCE)
        assert _is_unheard(near, "b")

    def test_a_slow_reply_holds_up_no_other(self, transports: Pair) -> None:
        near, far = transports
        slow: Future[bytes] = Future()
        quick = _saying(b"quick")
        far.serve("b", lambda p: slow if p == b"slow" else quick(p)).result(_PATIENCE)
        waiting = near.request("b", b"slow", timeout=_TIMEOUT)
        assert _ask(near, "b") == b"quick"
        assert not waiting.done()
        slow.set_result(b"at last")
        assert waiting.result(_PATIENCE) == b"at last"

    def test_replies_find_their_requests(self, transports: Pair) -> None:
        near, far = transports
        far.serve("b", _answering(bytes)).result(_PATIENCE)
        sent = [b"%d" % number for number in range(200)]
        replies = [near.request("b", payload, timeout=_TIMEOUT) for payload in sent]
        assert [reply.result(_PATIENCE) for reply in replies] == sent

    def test_the_limit_is_exact_and_does_no_harm(self, transports: Pair) -> None:
        near, far = transports
        far.serve("b", _answering(bytes)).result(_PATIENCE)
        largest = b"x" * near.size_limit
        try:
            near.request("b", largest + b"x", timeout=_TIMEOUT)
        except MessageTooLargeError as error:
            assert error.size_limit == near.size_limit
        else:
            raise AssertionError("a request over the limit was not refused")
        assert _ask(near, "b", largest) == largest

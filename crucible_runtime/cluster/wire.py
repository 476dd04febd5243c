"""What nodes say to each other: JSON objects, checked in full before anything is done.

A request has `v`, `op`, its own `request` id, the node it is `from`, and the `life` of
the node that it is for. A reply has `v`, the `life` of whoever answers, and one of `ok`,
`error`, `wait`, `moved` and `restarted`. A life is one run of a node, from its start.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, TypeAlias

from ..errors import CrucibleError, SnapshotError
from ..nats_link import MessageTooLargeError
from . import errors
from .errors import (
    ClusterError,
    IncompatibleChartError,
    Moved,
    MoveLostError,
    NotYet,
    WireError,
)

Json: TypeAlias = dict[str, Any]
Shape: TypeAlias = Mapping[str, type | tuple[type, ...]]

VERSION = 1
LIMIT = 1_000_000
"""The default size limit, in bytes. It is under that of a NATS server."""
ENVELOPE = 2048
"""The room that a batch of items leaves for the request around it."""
NAME_LIMIT = 64

_NONE = type(None)
_TOKEN = (bool, list, dict, _NONE)
_REQUEST: Shape = {"op": str, "request": str, "from": str, "life": str}
OPS: Mapping[str, Shape] = {
    "ping": {},
    "where": {},
    "roll": {"keys": list},
    "find": {"id": str},
    "spawn": {"src": str, "id": str, "input": dict, "replace": bool},
    "restore": {"src": str, "id": str, "checkpoint": dict},
    "deliver": {"key": str, "sender": str, "items": list},
    "link": {"key": str, "ack": int, "items": list},
    "stop": {"key": str},
    "capture": {"key": str},
    "move": {"key": str, "to": str, "services": bool},
    "offer": {"move": str, "source": str, "actor": dict, "checkpoint": dict},
    "commit": {"move": str},
}
_ITEMS: Mapping[str, Shape] = {
    "start": {"id": str, "src": str, "params": dict, "input": dict, "depth": int},
    "event": {
        "event": (str, int),
        "data": dict,
        "from": _TOKEN,
        "to": _TOKEN,
        "sendid": (str, _NONE),
        "forwarded": (dict, _NONE),
    },
    "stop": {},
    "done": {"data": dict},
    "failed": {"type": str, "message": str, "final": (dict, _NONE)},
}
_ERRORS = {
    name: kind
    for name, kind in vars(errors).items()
    if isinstance(kind, type) and issubclass(kind, ClusterError)
}


def _refuse(constant: str) -> NoReturn:
    raise ValueError(constant)


def dumps(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def encode(message: Json, limit: int) -> bytes:
    payload = dumps({"v": VERSION, **message}).encode()
    if len(payload) > limit:
        raise MessageTooLargeError(len(payload), limit)
    return payload


def decode(payload: bytes, limit: int) -> Json:
    if len(payload) > limit:
        raise MessageTooLargeError(len(payload), limit)
    try:
        message = json.loads(payload, parse_constant=_refuse)
    except (ValueError, RecursionError):
        raise WireError("the message is not JSON") from None
    if (version := shaped(message, {"v": int})["v"]) != VERSION:
        raise WireError(f"the message has version {version}; this node reads {VERSION}")
    return shaped(message, {"life": str})


def shaped(value: Any, shape: Shape) -> Json:
    """The value, if it is an object whose members have exactly these types."""
    if not isinstance(value, dict):
        raise WireError(f"an object was expected, not a {type(value).__name__}")
    for name, kinds in shape.items():
        if type(value.get(name)) not in (kinds if type(kinds) is tuple else (kinds,)):
            raise WireError(f"{name!r} is missing from the message, or of a wrong type")
    return value


def read_request(payload: bytes, limit: int) -> Json:
    request = shaped(decode(payload, limit), _REQUEST)
    if (op := request["op"]) not in OPS:
        raise WireError(f"there is no operation {op!r:.60}")
    shaped(request, OPS[op])
    if "items" in OPS[op]:
        check_items(request["items"], _ITEMS if op == "link" else ("event",))
    return request


def check_items(items: list[Any], kinds: Iterable[str] = tuple(_ITEMS)) -> None:
    for item in items:
        if (kind := shaped(item, {"n": int, "kind": str})["kind"]) not in kinds:
            raise WireError(f"an item cannot be of the kind {kind!r:.60} here")
        shaped(item, _ITEMS[kind])


def fitted(item: Json, limit: int) -> Json:
    """The item, if a request has room for it."""
    if (size := len(dumps(item)) + ENVELOPE) > limit:
        raise MessageTooLargeError(size, limit)
    return item


def batch(items: Iterable[Json], limit: int) -> list[Json]:
    """The first items, as many as one request should hold."""
    taken: list[Json] = []
    room = limit - ENVELOPE
    for item in items:
        room -= len(dumps(item)) + 1
        if taken and (room < 0 or len(taken) == 500):
            break
        taken.append(item)
    return taken


def write_refusal(error: BaseException) -> Json:
    if isinstance(error, NotYet):
        return {"wait": True}
    if isinstance(error, Moved):
        return {"moved": error.args[0]}
    refusal: Json = {"error": type(error).__name__, "message": str(error)}
    if isinstance(error, MessageTooLargeError):
        refusal |= {"size": error.size, "limit": error.size_limit}
    elif isinstance(error, IncompatibleChartError):
        refusal["reasons"] = error.reasons
    elif isinstance(error, MoveLostError):
        refusal["saved"] = error._saved
    return refusal


def read_error(reply: Json) -> CrucibleError:
    name, message = str(reply.get("error")), str(reply.get("message"))
    if type(reply.get("size")) is type(reply.get("limit")) is int:
        return MessageTooLargeError(reply["size"], reply["limit"])
    if name == SnapshotError.__name__:
        return SnapshotError(message)
    if name not in _ERRORS:
        return ClusterError(f"{name}: {message}")
    error = _ERRORS[name](message)
    if isinstance(reasons := reply.get("reasons"), list):
        vars(error)["reasons"] = tuple(reasons)
    if "saved" in reply:
        vars(error)["_saved"] = reply["saved"]
    return error

"""Event data, results and errors on their way between nodes.

A sender does not have the receiver's chart. So it writes a value by the value's own type,
and the receiver reads it by the type that its chart declares. A class name on the wire is
only ever looked up among the classes that the receiving node was given.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..blueprint import Blueprint
from ..drivers.errors import FinalStateError, read_error, write_error
from ..drivers.kinds import AnyMachine
from ..durable.errors import EncodingError
from ..event import Name
from ..saving.codec import ContextCodec, JsonCodec
from ..saving.json_values import Misfit, copy_json
from ..saving.payloads import payload_codec
from .wire import Json


class Written(NamedTuple):
    """Data that is only passing through this node."""

    wire: Json


@lru_cache(maxsize=1024)
def _declared(chart: Blueprint, event: Name) -> JsonCodec[Any]:
    return payload_codec(chart, event)


_own: Callable[[type], JsonCodec[Any]] = lru_cache(maxsize=1024)(JsonCodec)


class Values:
    def __init__(self, types: Iterable[type]) -> None:
        self._codecs: dict[str, ContextCodec[Any]] = {}
        for kind in types:
            self._codecs[kind.__qualname__] = _own(kind)

    def learn(self, machine: AnyMachine) -> None:
        """A child that declares no output gives its context."""
        if isinstance(kind := machine._context_type, type):
            self._codecs.setdefault(kind.__qualname__, machine.codec)

    def write(self, data: Any, what: str) -> Json:
        if isinstance(data, Written):
            return data.wire
        name = type(data).__qualname__
        try:
            try:
                return {} if data is None else {"value": copy_json(data)}
            except Misfit:
                return {"value": self._typed(data), "type": name}
        except Exception as error:  # noqa: BLE001
            raise _refusal(f"{what} cannot be written as JSON", error, data) from None

    def _typed(self, data: Any) -> Any:
        kind = type(data)
        if kind in (list, tuple, set, frozenset, deque):
            return [self._typed(item) for item in data]
        if isinstance(data, Mapping):
            return {str(self._typed(k)): self._typed(v) for k, v in data.items()}
        codec = self._codecs.get(kind.__qualname__) or _own(kind)
        return copy_json(codec.encode(data))

    def read(
        self, wire: Json, chart: Blueprint | None = None, event: Name | None = None
    ) -> Any:
        if "value" not in wire:
            return None
        what = "the result" if event is None else f"the data of {event!r}"
        codec: ContextCodec[Any] | None = None
        if chart is not None and event is not None:
            declared = _declared(chart, event)
            codec = None if declared.context_type is None else declared
        if codec is None and "type" not in wire:
            return copy_json(wire["value"])
        if (codec := codec or self._codecs.get(str(wire["type"]))) is None:
            raise EncodingError(
                f"{what} is a {wire['type']!s:.60}: declare its type in the chart's "
                "events, or give its class to the node in types="
            )
        try:
            return codec.decode(copy_json(wire["value"]))
        except Exception as error:  # noqa: BLE001
            raise _refusal(f"{what} cannot be read", error, wire["value"]) from None

    def write_failure(self, error: BaseException, shown: BaseException) -> Json:
        """`shown` is the error without the machine's sensitive values."""
        final: Json | None = None
        if isinstance(error, FinalStateError):
            final = {"machine": error.machine, "state": error.state}
            final["output"] = self.write(error.output, "the output")
        written = write_error(error, _shortened(str(shown)))
        return {"kind": "failed", **written, "final": final}

    def read_failure(self, item: Json) -> BaseException:
        if (final := item.get("final")) is not None:
            output = self.read(final["output"])
            return FinalStateError(final["machine"], final["state"], output)
        return read_error(item)


def _shortened(text: str) -> str:
    """A failure that has climbed through many parents has its first cause last."""
    return text if len(text) <= 1000 else f"{text[:497]} ... {text[-498:]}"


def plain(data: Any, what: str) -> Any:
    try:
        return copy_json(data)
    except (Misfit, RecursionError) as error:
        raise _refusal(f"{what} is not plain JSON", error, data) from None


def _refusal(text: str, cause: Exception, data: Any) -> EncodingError:
    """Whether a payload is sensitive is not known here, so none of it is shown."""
    from ..observing.redaction import Secrets

    try:
        reason = str(Secrets().add(data).hide(cause))
    except RecursionError:
        reason = "it is nested too deeply"
    return EncodingError(f"{text}: {reason.removeprefix('context').strip()}")

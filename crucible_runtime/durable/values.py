"""Payloads and effects to JSON values and back. A live step gets what comes back."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import accumulate
from typing import Any

from ..blueprint import Blueprint
from ..drivers.errors import text_of, write_error
from ..errors import EnvelopeError
from ..event import Name
from ..saving.codec import JsonCodec
from ..saving.envelopes import EffectRegistry
from ..saving.json_values import copy_json
from ..saving.payloads import payload_codec
from .errors import EncodingError
from .journal import Json, dumps

_PLAIN = JsonCodec[Any]()


def through_text(value: Any) -> Any:
    """JSON values as a reader of the journal will have them."""
    return json.loads(dumps(value))


class Values:
    def __init__(self, registry: EffectRegistry | None, is_sensitive: bool) -> None:
        self._is_sensitive = is_sensitive
        self._registry = registry or EffectRegistry()
        self._payloads: dict[tuple[Blueprint, Name], JsonCodec[Any]] = {}
        self._classes: dict[tuple[str, str], JsonCodec[Any]] = {}

    def _codec(self, chart: Blueprint, event: Name) -> JsonCodec[Any]:
        if (codec := self._payloads.get((chart, event))) is None:
            codec = payload_codec(chart, event)
            if codec.context_type is None:
                return _PLAIN
            self._payloads[chart, event] = codec
        return codec

    def write_data(self, chart: Blueprint, event: Name, data: Any) -> Any:
        codec = _PLAIN
        try:
            codec = self._codec(chart, event)
            written = through_text(codec.encode(data))
            if codec is not _PLAIN:
                codec.decode(copy_json(written))
        except Exception as error:  # noqa: BLE001
            cause = hidden(self._is_sensitive, error, data)
            remedy = (
                "give JSON values, or declare its type in the chart's events"
                if codec is _PLAIN
                else "give the type that the chart declares for it"
            )
            reason = re.sub(r"^context\b", "data", str(cause))
            raise EncodingError(
                f"the data of the event {event!r} cannot be recorded; {remedy} ({reason})"
            ) from cause
        return written

    def read_data(self, chart: Blueprint, event: Name, written: Any) -> Any:
        """A copy, so that a behavior cannot change the record."""
        return self._codec(chart, event).decode(copy_json(written))

    def write_effect(self, effect: object) -> Json:
        """An envelope if its class is registered, else its class and fields, or plain JSON."""
        kind = type(effect)
        try:
            if kind in self._registry._kinds:
                return self._registry.encode(effect)
            if isinstance(effect, Mapping) or not has_fields(kind):
                written = {"value": _PLAIN.encode(effect)}
                if kind is not str and (paths := _tuples(effect)):
                    written["tuples"] = paths
                return written
            name = _home(kind), kind.__qualname__
            codec = self._classes.get(name)
            if codec is None or codec.context_type is not kind:
                codec = self._classes[name] = JsonCodec(kind)
            return {"module": name[0], "class": name[1], "value": codec.encode(effect)}
        except (EnvelopeError, ValueError, TypeError, RecursionError) as error:
            raise EncodingError(
                f"an effect of type {kind.__name__} cannot be recorded: return JSON values "
                "or a dataclass, or register its class in an EffectRegistry"
            ) from error

    def read_effect(self, written: Json) -> Any:
        if "kind" in written:
            effect = self._registry.decode(written)
            self._registry.check_dispatchable(effect)
            return effect
        if "class" not in written:
            return reduce(_with_tuple, written.get("tuples", ()), written["value"])
        if (name := (written["module"], written["class"])) not in self._classes:
            self._classes[name] = JsonCodec(self._loaded_class(*name))
        return self._classes[name].decode(written["value"])

    def _loaded_class(self, module: str, name: str) -> Any:
        """What a store says is never imported, and only a record's class is called."""
        if _is_ours(module):  # it exports some of its names on demand
            found = getattr(sys.modules.get(module), name, None)
            if has_fields(found):
                return found
        found = reduce(
            lambda owner, part: getattr(owner, "__dict__", {}).get(part),
            name.split("."),
            sys.modules.get(module),
        )
        if has_fields(found):
            return found
        moved = {
            c.context_type for (_, n), c in list(self._classes.items()) if n == name
        }
        if len(moved) != 1:
            raise EncodingError(
                f"the effect's class {module}.{name} is not loaded here"
            )
        return moved.pop()


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "crucible_runtime"


def _home(kind: type) -> str:
    """A class of ours goes by the package that exports it, since its file may move."""
    module = kind.__module__
    if _is_ours(module):
        parts = module.split(".")
        for package in accumulate(parts, "{}.{}".format):
            if getattr(sys.modules.get(package), kind.__name__, None) is kind:
                return package
    return module


def _tuples(value: object) -> list[list[Any]]:
    """The paths of the tuples among JSON values, inner ones first."""
    if isinstance(value, dict):
        items: Iterable[tuple[Any, object]] = value.items()
    elif isinstance(value, (list, tuple)):
        items = enumerate(value)
    else:
        return []
    inner = [
        [key, *path]
        for key, item in items
        if isinstance(item, (dict, list, tuple))
        for path in _tuples(item)
    ]
    return [*inner, []] if isinstance(value, tuple) else inner


def _with_tuple(value: Any, path: list[Any]) -> Any:
    if not path:
        return tuple(value)
    value[path[0]] = _with_tuple(value[path[0]], path[1:])
    return value


def untyped(machine: str, context: object) -> EncodingError:
    return EncodingError(
        f"the context of machine {machine!r} would come back as a dict: "
        f"give quench context_type={type(context).__name__}"
    )


def has_fields(kind: object) -> bool:
    marks = ("__dataclass_fields__", "_fields", "model_dump")
    return isinstance(kind, type) and any(hasattr(kind, mark) for mark in marks)


def hidden(is_sensitive: bool, error: BaseException, *values: object) -> BaseException:
    if not is_sensitive:
        return error
    from ..observing.redaction import Secrets

    return Secrets().add(values).hide(error)


def write_service_error(
    error: BaseException, chart: Blueprint, context: object
) -> Json:
    """`context` is the one that its service was given, which no replay will have."""
    text = text_of(error)
    if chart.sensitive:
        from ..observing.redaction import Secrets

        text = Secrets(chart.sensitive, context).scrub(text)
    return write_error(error, text)

"""Effects across a process boundary: `{"kind": ..., "payload": ...}` and back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..effects import BUILTIN_EFFECTS, Emitted, Logged, WireEffect
from ..errors import EnvelopeError, UnknownEffectKindError
from ..frozen import freeze, thaw
from .codec import ContextCodec, JsonCodec

T = TypeVar("T")
W = TypeVar("W", bound=WireEffect)

# A message's `event` is not listed: Go sends any value.
_PAYLOAD_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("id", "state", "systemId", "targetId", "target"), (str,)),
    **dict.fromkeys(("onDone", "onError"), (str, int)),
    **dict.fromkeys(("src", "input", "forwarded"), (dict,)),
    "delay": (int,),
    "children": (list,),
    "need": (str, int, dict),
    "cancel": (bool,),
}


@dataclass(frozen=True, slots=True)
class UnknownEffect:
    """An envelope of a kind that is not registered. It is kept whole, never dispatched."""

    envelope: Mapping[str, Any]

    @property
    def kind(self) -> str:
        return str(self.envelope["kind"])

    def to_envelope(self) -> dict[str, Any]:
        return dict(thaw(self.envelope))


class _PayloadCodec(JsonCodec[T]):
    _subject = "payload"


class _EnvelopeCodec(JsonCodec[T]):
    _subject = "envelope"


class BuiltinCodec(Generic[W]):
    """Its `decode` raises `TypeError` for a field of the wrong type."""

    def __init__(self, effect_type: type[W]) -> None:
        self.effect_type = effect_type

    def encode(self, effect: W, /) -> Any:
        return effect.to_envelope()["payload"]

    def decode(self, payload: Any, /) -> W:
        if not isinstance(payload, Mapping):
            raise TypeError("the payload is not an object")
        effect = self.effect_type._from_payload(payload)
        for key, value in effect.to_envelope()["payload"].items():
            if type(value) not in _PAYLOAD_TYPES.get(key, (type(value),)):
                raise TypeError(f"{key!r} cannot be {value!r:.60}")
        for name in self.effect_type._fields:
            if getattr(effect, name) is None and not hasattr(self.effect_type, name):
                raise TypeError(f"{name!r} cannot be null")
        for name in ("src", "need"):
            if isinstance(ref := getattr(effect, name, None), Mapping):
                _check_text(ref, "name", repr(name))
        for child in getattr(effect, "children", ()):
            _check_text(child, "key", "a child")
            _check_text(child.get("src"), "name", "a child's 'src'")
        return effect


def _check_text(holder: Any, key: str, what: str) -> None:
    if not (isinstance(holder, Mapping) and isinstance(holder.get(key), str)):
        raise TypeError(f"{what} has no {key}")


class EffectRegistry:
    """The kinds of effect that a host knows. The built-in ones are there already."""

    def __init__(self) -> None:
        self._codecs: dict[str, ContextCodec[Any]] = {}
        self._kinds: dict[type, str] = {}
        known: list[type[WireEffect]] = [*BUILTIN_EFFECTS, Logged, Emitted]
        for effect_type in known:
            self.register(
                effect_type.kind, effect_type, codec=BuiltinCodec(effect_type)
            )

    def register(
        self, kind: str, effect_type: type[T], *, codec: ContextCodec[T] | None = None
    ) -> None:
        """Add a kind, or replace it. Its payload is written as a context would be."""
        if not (isinstance(kind, str) and isinstance(effect_type, type)):
            raise TypeError("register takes the kind as a string, then a class")
        self._kinds = {old: k for old, k in self._kinds.items() if k != kind}
        self._codecs[kind] = _PayloadCodec(effect_type) if codec is None else codec
        self._kinds[effect_type] = kind

    def encode(self, effect: object) -> dict[str, Any]:
        """The envelope of an effect. A mapping with a `kind` is one already."""
        if isinstance(effect, UnknownEffect):
            return effect.to_envelope()
        kind = self._kind_of(effect)
        try:
            if kind is not None and isinstance(effect, Mapping):
                return dict(_EnvelopeCodec[Any]().encode(effect))
            if kind in self._codecs and kind is not None:
                return {"kind": kind, "payload": self._codecs[kind].encode(effect)}
        except Exception as error:
            raise EnvelopeError(
                f"effect {kind!r} cannot be written: {error}"
            ) from error
        raise EnvelopeError(
            f"{type(effect).__name__} is not a registered kind of effect"
        )

    def decode(self, envelope: Mapping[str, Any]) -> Any:
        """The effect in an envelope; an `UnknownEffect` if its kind is not registered."""
        kind = envelope.get("kind") if isinstance(envelope, Mapping) else None
        if not isinstance(kind, str):
            raise EnvelopeError(f"an envelope needs a 'kind': {envelope!r:.80}")
        if kind not in self._codecs:
            return UnknownEffect(freeze(dict(envelope)))
        payload = envelope.get("payload", {})
        try:
            return self._codecs[kind].decode(payload)
        except Exception as error:
            raise EnvelopeError(f"effect {kind!r} cannot be read: {error}") from error

    def check_dispatchable(self, effect: object) -> None:
        """Raise `UnknownEffectKindError` unless a host may apply this effect.

        A value that claims no kind is the application's own business, and passes.
        """
        kind = self._kind_of(effect)
        if kind is not None and (
            kind not in self._codecs or isinstance(effect, UnknownEffect)
        ):
            raise UnknownEffectKindError(kind)

    def _kind_of(self, effect: object) -> str | None:
        if isinstance(effect, Mapping):
            kind = effect.get("kind")
        else:
            kind = self._kinds.get(type(effect)) or getattr(effect, "kind", None)
        return kind if isinstance(kind, str) else None

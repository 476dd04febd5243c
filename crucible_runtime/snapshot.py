"""The saved state of an instance, in the Go kernel's wire format."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from math import isinf
from typing import Any, NoReturn

from .errors import SnapshotError, SnapshotVersionError
from .event import Name
from .saving.codec import ContextCodec, JsonCodec
from .trace import Trace

SNAPSHOT_VERSION = 1000
"""Major * 1000 + minor. Every snapshot of the same major can be read."""

_NO_CODEC = JsonCodec[Any]()


class Status(IntEnum):
    RUNNING = 0
    DONE = 1
    ERROR = 2


@dataclass(frozen=True, slots=True)
class Pending:
    """The ids of the timers, services and child machines of the active states."""

    timers: tuple[str, ...] = ()
    services: tuple[str, ...] = ()
    actors: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    """Made by `Instance.snapshot` or `from_json`, and given to `Machine.restore`."""

    machine: str
    configuration: tuple[Name, ...]
    context: Any = field(default=None, repr=False)
    """The instance's own context; after `from_json`, plain JSON values."""
    history_shallow: Mapping[str, Name] = field(default_factory=dict)
    history_deep: Mapping[str, tuple[Name, ...]] = field(default_factory=dict)
    status: Status = Status.RUNNING
    pending: Pending = Pending()
    traces: tuple[Trace, ...] = ()
    history_limit: int = 0
    snapshot_version: int = SNAPSHOT_VERSION
    machine_id: str = ""
    machine_version: str = ""
    extra: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Keys that this version does not use. They are written back as they were."""
    _codec: ContextCodec[Any] | None = field(default=None, compare=False, repr=False)
    """How `context` becomes JSON. None means that it is JSON values already."""
    _sensitive: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """The paths into `context` that an error must not show. They are not saved."""

    @property
    def current(self) -> Name:
        return self.configuration[0]

    def to_dict(self) -> dict[str, Any]:
        """The wire form as JSON values."""
        codec = _NO_CODEC if self._codec is None else self._codec
        try:
            context = codec.encode(self.context)
        except Exception as error:  # noqa: BLE001
            cause: BaseException = error
            if self._sensitive:
                from .observing.redaction import Secrets

                cause = Secrets(self._sensitive, self.context).hide(error)
            raise SnapshotError(
                f"the context of machine {self.machine!r} cannot be saved: {cause}"
            ) from cause
        pending = {key: list(getattr(self.pending, key)) for key in _PENDING}
        optional = {
            "historyShallow": dict(sorted(self.history_shallow.items())),
            "historyDeep": {k: list(v) for k, v in sorted(self.history_deep.items())},
            "traces": [trace.to_dict() for trace in self.traces],
            "histLimit": self.history_limit,
            "machineVersion": self.machine_version,
            "machineId": self.machine_id,
        }
        return {
            "machine": self.machine,
            "current": self.current,
            "configuration": list(self.configuration),
            "context": context,
            "status": int(self.status),
            "pending": {key: ids for key, ids in pending.items() if ids},
            "snapshotVersion": self.snapshot_version,
            **{key: value for key, value in optional.items() if value},
            **self.extra,
        }

    def to_json(self) -> str:
        document = self.to_dict()
        try:
            return _ENCODER.encode(document)
        except (TypeError, ValueError, RecursionError) as error:
            raise SnapshotError(
                f"the snapshot of machine {self.machine!r} is not JSON: {error}"
            ) from error

    @classmethod
    def from_json(cls, text: str | bytes | bytearray | memoryview) -> Snapshot:
        if not isinstance(text, (str, bytes, bytearray, memoryview)):
            raise SnapshotError(
                f"from_json takes text or bytes, not a {type(text).__name__}: for JSON "
                "that is parsed already, use Snapshot.from_dict"
            )
        try:
            if not isinstance(text, str):
                text = bytes(text)
                text = text.decode(json.detect_encoding(text))
            document = _DECODER.decode(text.removeprefix("\ufeff"))
        except (ValueError, RecursionError) as error:
            raise SnapshotError(f"the snapshot is not valid JSON: {error}") from error
        return cls.from_dict(document)

    @classmethod
    def from_dict(cls, document: object) -> Snapshot:
        if not isinstance(document, dict):
            raise SnapshotError("the snapshot is corrupt: it is not a JSON object")
        rest = dict(document)
        version = _take(rest, "snapshotVersion", _is_count, "a whole number", 0)
        check_version(version)
        if "machine" not in rest:
            raise SnapshotError("the snapshot is corrupt: it has no 'machine'")
        current = _take(rest, "current", _is_name, "a state", None)
        leaves = _take(rest, "configuration", _is_names, "a list of states", [])
        if current is None and not leaves:
            raise SnapshotError("the snapshot is corrupt: it has no 'configuration'")
        if leaves and current is not None and current not in leaves:
            raise SnapshotError(
                f"the snapshot is corrupt: its 'current' state {current!r} is not in "
                f"its 'configuration' {leaves!r}"
            )
        shallow = _take(rest, "historyShallow", _is_shallow, "a map of states", {})
        deep = _take(rest, "historyDeep", _is_deep, "a map of state lists", {})
        pending = _take(rest, "pending", _is_pending, "a map of id lists", {})
        traces = _take(rest, "traces", _is_objects, "a list of traces", [])
        return cls(
            machine=_take(rest, "machine", _is_text, "a string", ""),
            configuration=tuple(leaves or [current]),
            context=rest.pop("context", None),
            history_shallow=dict(shallow),
            history_deep={owner: tuple(names) for owner, names in deep.items()},
            status=_STATUSES[_take(rest, "status", _is_status, "0, 1 or 2", 0)],
            pending=_pending_of(pending) if pending else _NOTHING_PENDING,
            traces=tuple(map(Trace.from_dict, traces)),
            history_limit=_take(rest, "histLimit", _is_count, "a whole number", 0),
            snapshot_version=version or SNAPSHOT_VERSION,
            machine_id=_take(rest, "machineId", _is_text, "a string", ""),
            machine_version=_take(rest, "machineVersion", _is_text, "a string", ""),
            extra=rest,
        )


def check_version(version: int) -> None:
    if version and version // 1000 != SNAPSHOT_VERSION // 1000:
        raise SnapshotVersionError(
            f"the snapshot has format version {version} (major {version // 1000}), and "
            f"this runtime reads major {SNAPSHOT_VERSION // 1000}",
            got=version,
            want=SNAPSHOT_VERSION,
        )


def _take(
    rest: dict[str, Any],
    key: str,
    fits: Callable[[Any], bool],
    wanted: str,
    absent: Any,
) -> Any:
    value = rest.pop(key, None)
    if value is None:
        return absent
    if not fits(value):
        raise SnapshotError(
            f"the snapshot is corrupt: {key!r} must be {wanted}, not {value!r:.60}"
        )
    return value


def _is_text(value: object) -> bool:
    return type(value) is str


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**31


def _is_status(value: object) -> bool:
    return type(value) is int and 0 <= value <= 2


def _is_name(value: object) -> bool:
    return type(value) is str or type(value) is int


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_name, value))


def _is_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _is_shallow(value: object) -> bool:
    return isinstance(value, dict) and all(map(_is_name, value.values()))


def _is_deep(value: object) -> bool:
    return isinstance(value, dict) and all(map(_is_names, value.values()))


def _is_pending(value: object) -> bool:
    """Other keys may come from a later minor version, and hold anything."""
    if not isinstance(value, dict):
        return False
    lists = [value[key] for key in _PENDING if value.get(key) is not None]
    return all(isinstance(ids, list) and all(map(_is_text, ids)) for ids in lists)


def _pending_of(document: Mapping[str, Any]) -> Pending:
    return Pending(*[tuple(document.get(key) or ()) for key in _PENDING])


def _not_json(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a JSON value")


def _finite(text: str) -> float:
    if isinf(number := float(text)):
        raise ValueError(f"{text:.60} is too large a number")
    return number


_PENDING = ("timers", "services", "actors")
_NOTHING_PENDING = Pending()
_STATUSES = tuple(Status)
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
_DECODER = json.JSONDecoder(parse_constant=_not_json, parse_float=_finite)

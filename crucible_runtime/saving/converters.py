"""One converter for each form of type: how it is written as JSON values, and read.

Each function here makes a converter out of those of its parts. `codec` decides which
of them an annotation calls for.
"""

from __future__ import annotations

import base64
import json
from collections import abc, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from itertools import repeat
from typing import Any, NamedTuple, NoReturn, TypeAlias
from uuid import UUID

from .json_values import Misfit, copy_json, wrong_type

Convert: TypeAlias = Callable[[Any], Any]


class Converter(NamedTuple):
    """Both raise `Misfit`. What `write` accepts, `read` gives back."""

    write: Convert
    read: Convert


class Member(NamedTuple):
    """A field of a record."""

    attribute: str
    converter: Converter
    in_init: bool = True


ANY = Converter(copy_json, copy_json)


def atom(kind: type) -> Converter:
    """None, str, int, bool or float. An int passes for a float, as in annotations."""

    def check(value: Any) -> Any:
        if type(value) is kind:
            return copy_json(value) if kind is float else value
        if kind is float and type(value) is int:
            return value
        raise wrong_type(value, kind)

    return Converter(check, check)


def _instance(kind: type, write: Convert, read: Convert, *wire: type) -> Converter:
    """A class that is written as one of the JSON types `wire`, or as any."""

    def checked_write(value: Any) -> Any:
        if type(value) is not kind:  # a subclass would come back as its base
            raise wrong_type(value, kind)
        return write(value)

    def checked_read(value: Any) -> Any:
        if wire and type(value) not in wire:
            raise wrong_type(value, kind)
        try:
            return read(value)
        except Misfit:
            raise
        except (ValueError, TypeError, ArithmeticError) as error:
            raise Misfit(f"is not a valid {kind.__name__}: {error}") from error

    return Converter(checked_write, checked_read)


_MICROSECOND = timedelta(microseconds=1)
_DECIMAL = _instance(Decimal, str, lambda n: Decimal(str(n)), str, int, float)

# Durations and bytes are as Go writes them: nanoseconds and base64.
SCALARS: dict[type, Converter] = {
    **{kind: atom(kind) for kind in (type(None), str, int, bool, float)},
    datetime: _instance(datetime, datetime.isoformat, datetime.fromisoformat, str),
    date: _instance(date, date.isoformat, date.fromisoformat, str),
    time: _instance(time, time.isoformat, time.fromisoformat, str),
    timedelta: _instance(
        timedelta,
        lambda duration: duration // _MICROSECOND * 1000,
        lambda nanoseconds: nanoseconds // 1000 * _MICROSECOND,
        int,
    ),
    Decimal: _DECIMAL._replace(  # sum() of no decimals is the int 0
        write=lambda n: _DECIMAL.write(Decimal(n) if type(n) is int else n)
    ),
    UUID: _instance(UUID, str, UUID, str),
    bytes: _instance(
        bytes,
        lambda data: base64.b64encode(data).decode(),
        lambda text: base64.b64decode(text, validate=True),
        str,
    ),
}


def enum(kind: type[Enum]) -> Converter:
    return _instance(
        kind,
        lambda member: copy_json(member.value),
        lambda value: kind(tuple(value) if isinstance(value, list) else value),
    )


def pydantic(kind: Any) -> Converter:
    def read(value: Any) -> Any:
        return kind.model_validate_json(json.dumps(value))

    def write(model: Any) -> Any:
        written = model.model_dump(mode="json", by_alias=True, round_trip=True)
        # A model can mask a secret, or write under a name that it does not read.
        before, after = model.model_dump(), converter.read(written).model_dump()
        if changed := [name for name in before if before[name] != after.get(name)]:
            raise Misfit(f"has {changed[0]!r}, which would not come back as it is")
        return _sets_sorted(copy_json(written), before)

    converter = _instance(kind, write, read)
    return converter


def _sets_sorted(written: Any, dumped: Any) -> Any:
    """A model writes a set in the order of its hashes, which differs in every process."""
    if type(written) is list and isinstance(dumped, abc.Set):
        return sorted(written, key=repr)
    if type(written) is list and isinstance(dumped, (list, tuple, deque)):
        if len(written) == len(dumped):
            return list(map(_sets_sorted, written, dumped))
    elif type(written) is dict and isinstance(dumped, dict):
        # By position, since keys may have aliases. Computed fields come last.
        for key, item in zip(written, dumped.values(), strict=False):
            written[key] = _sets_sorted(written[key], item)
    return written


def record(kind: type, members: Mapping[str, Member]) -> Converter:
    """A dataclass or a named tuple. `members` is keyed as the JSON object is."""
    late = [member.attribute for member in members.values() if not member.in_init]

    def write(value: Any) -> dict[str, Any]:
        written = {}
        try:
            for key, (attribute, converter, _) in members.items():
                written[key] = converter.write(getattr(value, attribute))
        except Misfit as misfit:
            misfit.within(f".{attribute}")
            raise
        return written

    def read(written: dict[str, Any]) -> Any:
        values = {}
        for key, item in written.items():
            if key not in members:
                raise Misfit(f"has {key!r}, and {kind.__name__} does not")
            attribute, converter, _ = members[key]
            try:
                values[attribute] = converter.read(item)
            except Misfit as misfit:
                misfit.within(f".{key}")
                raise
        if not late:
            return kind(**values)
        value = kind(**{name: values[name] for name in values.keys() - late})
        for name in values.keys() & late:
            object.__setattr__(value, name, values[name])
        return value

    return _instance(kind, write, read, dict)


def typed_dict(kind: Any, members: Mapping[str, Converter], required: Any) -> Converter:
    def convert(value: Any, direction: int) -> dict[str, Any]:
        if not isinstance(value, abc.Mapping):
            raise wrong_type(value, kind)
        if missing := required - value.keys():
            raise Misfit(f"has no {min(missing)!r}")
        converters = [members.get(key, ANY)[direction] for key in value]
        return _convert_members(value, _TEXT_KEY, converters)

    return Converter(lambda value: convert(value, 0), lambda value: convert(value, 1))


def mapping(key: Converter, item: Converter) -> Converter:
    """Keys that are whole numbers are written as text, as Go does."""

    def read_key(text: Any) -> Any:
        try:
            return key.read(text)
        except Misfit:
            if not (isinstance(text, str) and text.removeprefix("-").isdecimal()):
                raise
            return key.read(int(text))

    def write_key(value: Any) -> str:
        written = key.write(value)
        if type(written) not in (str, int) or read_key(str(written)) != value:
            raise Misfit("would not come back from JSON, where keys are text")
        return str(written)

    def write(value: Any) -> dict[str, Any]:
        return _convert_members(value, write_key, repeat(item.write))

    def read(value: Any) -> dict[Any, Any]:
        members = {} if value is None else value  # Go writes an empty map as null
        return _convert_members(members, read_key, repeat(item.read))

    return Converter(write, read)


def collection(kind: type, item: Converter) -> Converter:
    def write(value: Any) -> list[Any]:
        if not isinstance(value, (list, tuple, abc.Set, deque)):
            raise wrong_type(value, kind)
        if getattr(value, "maxlen", None) is not None:
            raise Misfit("is a deque whose maxlen would not come back")
        items = _convert_items(value, repeat(item.write))
        return sorted(items, key=repr) if isinstance(value, abc.Set) else items

    def read(value: Any) -> Any:
        if value is None:  # Go writes an empty slice as null
            return kind()
        if not isinstance(value, list):
            raise wrong_type(value, list)
        return kind(_convert_items(value, repeat(item.read)))

    return Converter(write, read)


def fixed_tuple(items: Sequence[Converter]) -> Converter:
    writers, readers = [item.write for item in items], [item.read for item in items]

    def convert(value: Any, converters: list[Convert]) -> list[Any]:
        if not isinstance(value, (list, tuple)):
            raise wrong_type(value, tuple)
        if len(value) != len(items):
            raise Misfit(f"should have {len(items)} items, not {len(value)}")
        return _convert_items(value, converters)

    return Converter(
        lambda value: convert(value, writers),
        lambda value: tuple(convert(value, readers)),
    )


def optional(inner: Converter) -> Converter:
    return Converter(
        lambda value: None if value is None else inner.write(value),
        lambda value: None if value is None else inner.read(value),
    )


def union(hint: object, options: Sequence[Converter]) -> Converter:
    """The first option that fits. Nothing on the wire says which it was."""
    writers, readers = [o.write for o in options], [o.read for o in options]

    def first_fit(value: Any, converters: list[Convert]) -> Any:
        for convert in converters:
            try:
                return convert(value)
            except Misfit:
                continue
        raise Misfit(f"is a {type(value).__name__} that fits no member of {hint}")

    def write(value: Any) -> Any:
        written = first_fit(value, writers)
        back = first_fit(written, readers)
        if back != value or isinstance(back, Enum) != isinstance(value, Enum):
            raise Misfit(
                f"is a {type(value).__name__} that would come back as a "
                f"{type(back).__name__}: JSON cannot tell {hint} apart"
            )
        return written

    return Converter(write, lambda value: first_fit(value, readers))


def literal(choices: Sequence[Any], converters: Sequence[Converter]) -> Converter:
    written = [c.write(choice) for c, choice in zip(converters, choices, strict=True)]

    def translate(value: Any, sources: Sequence[Any], results: Sequence[Any]) -> Any:
        for source, result in zip(sources, results, strict=True):
            if type(value) is type(source) and value == source:
                return result
        raise Misfit(f"should be one of {list(sources)!r}, but is {value!r:.60}")

    return Converter(
        lambda value: translate(value, choices, written),
        lambda value: translate(value, written, choices),
    )


def refusing(reason: str) -> Converter:
    """For a type that cannot be converted. It matters only once there is a value."""

    def refuse(value: Any) -> NoReturn:
        raise Misfit(reason)

    return Converter(refuse, refuse)


_TEXT_KEY = SCALARS[str].read


def _convert_items(items: Iterable[Any], converters: Iterable[Convert]) -> list[Any]:
    converted: list[Any] = []
    try:
        for item, convert in zip(items, converters, strict=False):
            converted.append(convert(item))
    except Misfit as misfit:
        misfit.within(f"[{len(converted)}]")
        raise
    return converted


def _convert_members(
    members: Any, convert_key: Convert, converters: Iterable[Convert]
) -> dict[Any, Any]:
    if not isinstance(members, abc.Mapping):
        raise wrong_type(members, dict)
    converted = {}
    for (key, item), convert in zip(members.items(), converters, strict=False):
        try:
            new_key = convert_key(key)
        except Misfit as misfit:
            raise Misfit(f"has the key {key!r}, which {misfit.args[0]}") from misfit
        try:
            converted[new_key] = convert(item)
        except Misfit as misfit:
            misfit.within(f".{key}")
            raise
    return converted

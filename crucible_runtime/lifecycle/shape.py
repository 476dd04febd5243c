"""A registered dataclass: what its markers say, and its way to JSON values and back."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from ..saving.codec import _Annotations
from ..saving.converters import Converter
from ..saving.json_values import Misfit
from .errors import (
    EntityClassError,
    InvalidEntityError,
    MissingIDFieldError,
    MissingPhaseFieldError,
)
from .markers import MARKERS, Id, Indexable, OperatorWritable, Parent, Phase, ReadOnly
from .stores.base import Json

PARENT_NAME = "parent_entity_id"
COMPUTED_PARENT = "crucible.parent"
"""The key under which a parent is stored that a method or property gives."""

UNFIT = (Misfit, ValueError, RecursionError)
"""What a converter raises; and `json`, for a number too long or a value too deep."""


def unfit(place: str, error: Exception) -> InvalidEntityError:
    """A converter's advice is for a machine's context, which can have a codec."""
    if not isinstance(error, Misfit):
        return InvalidEntityError(f"{place} cannot be kept as JSON: {error}")
    said = re.sub(r"codec=JsonCodec\(\.\.\., (.*)\)$", r"\1 to register", str(error))
    said = re.sub(r"needs a codec=$", "cannot be stored", said)
    return InvalidEntityError(place + said.removesuffix(", or pass codec="))


class Field(NamedTuple):
    key: str
    """Its name in JSON."""
    declared: dataclasses.Field[Any]
    type: Any
    marks: frozenset[type]
    converter: Converter

    def default(self) -> Any:
        """What it is in an entity that was stored before the class had it."""
        factory = self.declared.default_factory
        return self.declared.default if factory is dataclasses.MISSING else factory()


def _marks(hint: Any) -> Iterator[type]:
    origin, args = get_origin(hint), get_args(hint)
    if origin is Annotated:
        for note in args[1:]:
            yield from (m for m in MARKERS if note is m or type(note) is m)
        yield from _marks(args[0])
    elif origin in (Union, UnionType):
        for option in args:
            yield from _marks(option)
    elif hasattr(hint, "__value__"):  # a `type` statement
        yield from _marks(hint.__value__)


def _bare(hint: Any) -> Any:
    return get_args(hint)[0] if get_origin(hint) is Annotated else hint


def _holds(field: Field, text: str) -> bool:
    try:
        return bool(field.converter.write(field.converter.read(text)) == text)
    except Misfit:
        return False


class Shape:
    def __init__(self, kind: type, phases: list[str], types: Iterable[type]) -> None:
        if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
            raise EntityClassError(f"register takes a dataclass, not {kind!r:.80}")
        self.kind: type = kind
        self.name = kind.__name__
        annotations = _Annotations([*MARKERS, Annotated, *types])  # type: ignore[list-item]
        try:
            hints = annotations._hints(kind)
        except NameError as error:
            raise EntityClassError(
                f"the annotations of {self.name} name {error.name!r}, which its module "
                f"does not have. Pass types=[{error.name}] to register"
            ) from None
        except (AttributeError, SyntaxError, TypeError) as error:
            raise EntityClassError(
                f"the annotations of {self.name} cannot be read: {error}"
            ) from error
        self._converter = annotations.converter(kind, {})
        self.fields: dict[str, Field] = {}
        for each in dataclasses.fields(kind):
            key, hint = each.metadata.get("json", each.name), hints[each.name]
            if key in self.fields:
                raise EntityClassError(
                    f"{self.name}.{self.fields[key].declared.name} and "
                    f"{self.name}.{each.name} are both named {key!r} in JSON"
                )
            marks, converter = frozenset(_marks(hint)), annotations.converter(hint, {})
            self.fields[key] = Field(key, each, _bare(hint), marks, converter)
        self.id = self._required(Id, MissingIDFieldError)
        self.phase = self._required(Phase, MissingPhaseFieldError)
        self.parent_key = self._parent_key()
        self._some_phase = phases[0]
        self._check(phases)
        self.writable = sorted(
            field.key
            for field in self._marked(OperatorWritable)
            if not field.marks & {Id, Phase, ReadOnly}
        )
        indexed = {field.key for field in self._marked(Indexable)} | {self.parent_key}
        self.indexed = sorted(
            key for key in indexed - {self.id.key, self.phase.key} if key is not None
        )

    def _marked(self, marker: type) -> list[Field]:
        return [field for field in self.fields.values() if marker in field.marks]

    def _only(self, marker: type) -> Field | None:
        found = self._marked(marker)
        if found[1:]:
            raise EntityClassError(
                f"{self.name} marks both {found[0].key!r} and {found[1].key!r} with "
                f"{marker.__name__}, and can have only one"
            )
        return found[0] if found else None

    def _required(self, marker: type, missing: type[Exception]) -> Field:
        if (field := self._only(marker)) is None:
            raise missing(
                f"{self.name} needs a field that is Annotated[str, {marker.__name__}]"
            )
        return field

    def _parent_key(self) -> str | None:
        named = (f for f in self.fields.values() if f.declared.name == PARENT_NAME)
        if (field := self._only(Parent) or next(named, None)) is None:
            return COMPUTED_PARENT if hasattr(self.kind, PARENT_NAME) else None
        self._check_text(field)
        return field.key

    def _check_text(self, field: Field) -> None:
        if not _holds(field, "any text"):
            raise EntityClassError(
                f"{self.name}.{field.declared.name} holds an id, so declare it as str"
            )

    def _check(self, phases: list[str]) -> None:
        if self.id is self.phase:
            raise EntityClassError(f"{self.name} has one field as both Id and Phase")
        self._check_text(self.id)
        for phase in phases:
            if not _holds(self.phase, phase):
                raise EntityClassError(
                    f"{self.name}.{self.phase.declared.name} cannot hold the phase "
                    f"{phase!r:.80}: declare it as str, or add that to its type"
                )

    def encode(self, entity: object, old: Mapping[str, Any]) -> Json:
        """What `old` has and the class lacks is kept, for the release that wrote it."""
        try:
            fields: Json = self._converter.write(entity)
        except UNFIT as error:
            raise unfit(self.name, error) from None
        if self.parent_key == COMPUTED_PARENT:
            parent = getattr(entity, PARENT_NAME)
            fields[COMPUTED_PARENT] = parent = parent() if callable(parent) else parent
            if not isinstance(parent, str | None):
                raise InvalidEntityError(f"{self.name}.{PARENT_NAME} should give a str")
        return {**old, **fields}

    def decode(self, fields: Mapping[str, Any], is_declared: bool = True) -> Any:
        """Raises `Misfit`. A phase that its field cannot hold is given as a string."""
        known = {key: fields[key] for key in self.fields if key in fields}
        if is_declared or _holds(self.phase, phase := known[self.phase.key]):
            return self._converter.read(known)
        entity = self._converter.read(known | {self.phase.key: self._some_phase})
        object.__setattr__(entity, self.phase.declared.name, phase)
        return entity

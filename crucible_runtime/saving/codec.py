"""Contexts to JSON values and back, guided by type annotations. Never pickle.

A value is written only if it can be read back. So a datetime is accepted in a field
that is annotated as one, and refused in a plain dict, where it would come back as a
string. Annotations are read once, into a tree of converters.
"""

from __future__ import annotations

import dataclasses
import typing
from collections import abc, deque
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Generic, Protocol, TypeAlias, TypeVar, get_args, get_origin

from . import converters
from .converters import ANY, SCALARS, Converter, Member
from .json_values import Misfit

C = TypeVar("C")


class ContextCodec(Protocol[C]):
    """Give one to `quench` for a context that the default cannot handle."""

    def encode(self, context: C, /) -> Any:
        """The context as JSON values."""

    def decode(self, value: Any, /) -> C:
        """The context that `encode` was given."""


class JsonCodec(Generic[C]):
    """The default codec: JSON values, dataclasses, TypedDicts and pydantic models.

    `types` are classes that annotations name but their module does not have: those
    defined inside a function, or imported only for type checkers.
    """

    _subject = "context"

    def __init__(
        self, context_type: type[C] | None = None, *, types: Iterable[type] = ()
    ) -> None:
        self.context_type = context_type
        self._annotations = _Annotations(types)
        self._converter = self._annotations.converter(context_type or Any, {})

    def encode(self, context: C, /) -> Any:
        converter = self._converter
        if self.context_type is None and _is_record(type(context)):
            converter = self._annotations.converter(type(context), {})
        try:
            return converter.write(context)
        except Misfit as misfit:
            misfit.within(self._subject)
            raise

    def decode(self, value: Any, /) -> C:
        try:
            context: C = self._converter.read(value)
        except Misfit as misfit:
            misfit.within(self._subject)
            raise
        return context


_COLLECTIONS: dict[Any, type] = {
    list: list,
    tuple: tuple,
    set: set,
    frozenset: frozenset,
    deque: deque,
    abc.Sequence: list,
    abc.MutableSequence: list,
    abc.Set: frozenset,
    abc.MutableSet: set,
}
_MAPPINGS = (dict, abc.Mapping, abc.MutableMapping)
_WRAPPERS = (typing.Annotated, typing.Final, typing.Required, typing.NotRequired)

_Scope: TypeAlias = Mapping[Any, Converter]
"""What the type variables of a generic class stand for."""


class _Annotations:
    """Finds the converter that an annotation calls for."""

    def __init__(self, types: Iterable[type]) -> None:
        self._names = {kind.__name__: kind for kind in types}
        self._classes: dict[Any, Converter] = {}

    def converter(self, hint: Any, scope: _Scope) -> Converter:
        origin, args = get_origin(hint) or hint, get_args(hint)
        if hint is Any or hint is object:
            return ANY
        if isinstance(hint, TypeVar):
            return scope.get(hint, ANY)
        if origin in _WRAPPERS:
            return self.converter(args[0] if args else Any, scope)
        if origin is typing.Literal:
            kinds = [self.converter(type(choice), scope) for choice in args]
            return converters.literal(args, kinds)
        if hasattr(hint, "__supertype__"):  # a NewType
            return self.converter(hint.__supertype__, scope)
        if origin in (typing.Union, UnionType):
            options = [self.converter(a, scope) for a in args if a is not NoneType]
            some = converters.union(hint, options) if options[1:] else options[0]
            return converters.optional(some) if NoneType in args else some
        if origin is abc.Callable:  # its arguments are no types
            return self._named(origin, [])
        parts = [self.converter(arg, scope) for arg in args if arg is not Ellipsis]
        if origin is tuple and args and args[-1] is not Ellipsis:
            return converters.fixed_tuple(parts)
        if origin in _COLLECTIONS:
            return converters.collection(_COLLECTIONS[origin], [*parts, ANY][0])
        if origin in _MAPPINGS:
            return converters.mapping(*(parts or [ANY, ANY]))
        return self._named(NoneType if origin is None else origin, parts)

    def _named(self, kind: Any, arguments: list[Converter]) -> Converter:
        if isinstance(kind, type):
            if kind in SCALARS:
                return SCALARS[kind]
            if issubclass(kind, Enum):
                return converters.enum(kind)
            if _is_pydantic(kind):
                return converters.pydantic(kind)
        scope = dict(zip(getattr(kind, "__parameters__", ()), arguments, strict=False))
        if hasattr(kind, "__value__"):  # a `type` statement
            return _deferred(lambda: self.converter(kind.__value__, scope))
        if not (_is_record(kind) or _is_typed_dict(kind)):
            name = getattr(kind, "__name__", kind)
            return converters.refusing(f"is declared as {name}, which needs a codec=")
        key = kind, *arguments
        if key not in self._classes:
            self._classes[key] = _deferred(lambda: self._record(kind, scope))
        return self._classes[key]

    def _record(self, kind: Any, scope: _Scope) -> Converter:
        try:
            hints = self._hints(kind)
        except NameError as error:
            return converters.refusing(
                f"is a {kind.__name__}, whose annotations name {error.name!r}, which "
                f"its module does not have. Pass codec=JsonCodec(..., "
                f"types=[{error.name}])"
            )
        for name, hint in hints.items():
            if isinstance(hint, dataclasses.InitVar) and not hasattr(kind, name):
                return converters.refusing(
                    f"is a {kind.__name__}, which cannot be made again without its "
                    f"InitVar {name!r}. Give that a default, or pass codec="
                )
        parts = {name: self.converter(hint, scope) for name, hint in hints.items()}
        if _is_typed_dict(kind):
            return converters.typed_dict(kind, parts, _required_keys(kind, hints))
        if hasattr(kind, "__dataclass_fields__"):
            members = {
                f.metadata.get("json", f.name): Member(f.name, parts[f.name], f.init)
                for f in dataclasses.fields(kind)
            }
        else:
            members = {
                name: Member(name, parts.get(name, ANY)) for name in kind._fields
            }
        return converters.record(kind, members)

    def _hints(self, kind: type) -> dict[str, Any]:
        """Names are sought in the class and its module, then among known classes."""
        self._names.setdefault(kind.__name__, kind)
        known = {c.__name__: c for c in _classes_of_defaults(kind)} | self._names
        names: dict[str, Any] = {}
        for base in reversed(kind.__mro__):
            names |= {n: c for n, c in vars(base).items() if isinstance(c, type)}
            names |= {v.__name__: v for v in getattr(base, "__type_params__", ())}
        if dataclasses.is_dataclass(kind):  # a class may be a field's default
            for field in dataclasses.fields(kind):
                names.pop(field.name, None)
        names[kind.__name__] = kind
        while True:
            try:
                return typing.get_type_hints(kind, localns=names, include_extras=True)
            except NameError as error:
                if error.name not in known or error.name in names:
                    raise
                names[error.name] = known[error.name]


def _deferred(build: Callable[[], Converter]) -> Converter:
    """Built on first use, so that a type can contain itself."""
    built = cache(build)
    return Converter(lambda v: built().write(v), lambda v: built().read(v))


def _classes_of_defaults(kind: type) -> list[type]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = [c for f in fields for c in (type(f.default), f.default_factory)]
    return [c for c in found if isinstance(c, type)]


def _required_keys(kind: Any, hints: Mapping[str, Any]) -> set[str]:
    """`__required_keys__` misses the markers in annotations that are kept as text."""
    marks = {key: get_origin(hint) for key, hint in hints.items()}
    return {
        key
        for key, mark in marks.items()
        if mark is typing.Required
        or (mark is not typing.NotRequired and key in kind.__required_keys__)
    }


def _is_pydantic(kind: object) -> bool:
    return hasattr(kind, "model_validate_json") and hasattr(kind, "model_dump")


def _is_typed_dict(kind: object) -> bool:
    return isinstance(kind, type) and hasattr(kind, "__required_keys__")


def _is_record(kind: object) -> bool:
    if not isinstance(kind, type) or kind is dict:
        return False
    named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    return named_tuple or dataclasses.is_dataclass(kind) or _is_pydantic(kind)

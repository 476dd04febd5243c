"""Behaviors collected by decorators, each with its kind and its description."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict, TypeVar, Unpack, get_args, overload

from ..binding import Behavior, ByKind
from ..errors import RegistryError
from ..options import refuse_unknown
from .palette import BUILTINS, Descriptor, DescriptorKind, ParamSpec, ParamType

F = TypeVar("F", bound=Behavior)


class Details(TypedDict, total=False):
    """What a registration can say for the palette. None of it affects a step."""

    description: str
    """By default, the first paragraph of the docstring."""
    params: Sequence[ParamSpec]
    """By default, derived from the signature."""
    reads: Sequence[str]
    writes: Sequence[str]


class _Entry(NamedTuple):
    function: Behavior | None
    details: Details


class _Decorator:
    """Registers functions of one kind, and returns them unchanged."""

    def __init__(self, registry: Registry, kind: DescriptorKind) -> None:
        self._registry = registry
        self._kind = kind

    @overload
    def __call__(
        self, function: F, /, *, name: str = ..., **details: Unpack[Details]
    ) -> F: ...

    @overload
    def __call__(
        self, name: str, /, **details: Unpack[Details]
    ) -> Callable[[F], F]: ...

    @overload
    def __call__(
        self, /, *, name: str = ..., **details: Unpack[Details]
    ) -> Callable[[F], F]: ...

    def __call__(self, first: Any = None, /, **details: Any) -> Any:
        name = details.pop("name", None)
        if not (first is None or callable(first)):
            if name is not None:
                raise TypeError(f"give one name, not {first!r} and {name!r}")
            first, name = None, first

        def register(function: F) -> F:
            if not callable(function):
                raise TypeError(f"the {self._kind} {function!r} cannot be called")
            own = _name_of(function) if name is None else name
            self._registry._add(self._kind, own, _Entry(function, _checked(details)))
            return function

        return register if first is None else register(first)


class Registry(ByKind, Mapping[str, Behavior]):
    """Give it to `quench`, which finds each behavior by its kind and name.

    `guard`, `action`, `assign`, `service`, `delay` and `expression` are decorators. Used
    bare they take the function's name, which may be the snake_case form of the chart's.

    As a mapping, it has the first function registered under each name.
    """

    def __init__(self) -> None:
        self._entries: dict[tuple[DescriptorKind, str], _Entry] = {}
        self._functions: dict[str, Behavior] = {}
        self.guard = _Decorator(self, "guard")
        self.action = _Decorator(self, "action")
        self.assign = _Decorator(self, "assign")
        self.service = _Decorator(self, "service")
        self.delay = _Decorator(self, "delay")
        self.expression = _Decorator(self, "expression")

    def actor(self, name: str, **details: Unpack[Details]) -> None:
        """Declare a child machine for the palette. It is bound at the host."""
        self._add("actor", name, _Entry(None, _checked(details)))

    def palette(self) -> list[Descriptor]:
        """Everything registered, sorted by kind and name."""
        return [self._describe(kind, name) for kind, name in sorted(self._entries)]

    def _describe(self, kind: DescriptorKind, name: str) -> Descriptor:
        # Not at registration: `inspect` is slow to import, and a later class of the
        # function's module may be named in its annotations.
        from .describing import description_of, params_of

        function, details = self._entries[kind, name]
        derived: Details = {}
        if function is not None:
            derived["description"] = description_of(function)
            derived["params"] = params_of(function)
        known: dict[str, Any] = {**derived, **details}
        return Descriptor(kind, name, **known)

    def _add(self, kind: DescriptorKind, name: str, entry: _Entry) -> None:
        if not isinstance(name, str) or not name:
            raise TypeError(f"the name of a behavior is a string, not {name!r}")
        if (kind, name) in self._entries:
            raise RegistryError(f"the {kind} {name!r} is already registered")
        if kind == "action" and any(d[:2] == (kind, name) for d in BUILTINS):
            raise RegistryError(f"the action {name!r} is built in: use another name")
        self._entries[kind, name] = entry
        if entry.function is not None:
            self._functions.setdefault(name, entry.function)

    def _by_kind(self) -> Mapping[tuple[str, str], Behavior | None]:
        return {key: entry.function for key, entry in self._entries.items()}

    def __getitem__(self, name: str) -> Behavior:
        return self._functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._functions)

    def __len__(self) -> int:
        return len(self._functions)

    def __repr__(self) -> str:
        return f"<Registry of {list(self)!r}>"


def _name_of(function: Behavior) -> str:
    name = getattr(function, "__name__", "")
    if not (isinstance(name, str) and name.isidentifier()):
        raise TypeError(f"{function!r} has no name of its own: give it one with name=")
    return name


def _checked(details: Mapping[str, Any]) -> Any:
    """A mistake is refused now, since the palette may never be read in this program."""
    refuse_unknown("a behavior", details, ("name", *Details.__annotations__))
    checked = dict(details)
    for key, value in details.items():
        if key == "description":
            if not isinstance(value, str):
                raise TypeError(f"description is a string, not {value!r}")
            continue
        item = ParamSpec if key == "params" else str
        is_list = isinstance(value, Sequence) and not isinstance(value, str)
        if not (is_list and all(isinstance(each, item) for each in value)):
            raise TypeError(f"{key} is a list of {item.__name__}, not {value!r}")
        checked[key] = tuple(value)
    for param in checked.get("params", ()):
        if param.type not in get_args(ParamType):
            known = ", ".join(get_args(ParamType))
            raise TypeError(f"the type of the param {param.name!r} is none of {known}")
    return checked

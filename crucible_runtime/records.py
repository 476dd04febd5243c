"""The dataclasses of a generated module, made when they are first used.

Importing `dataclasses` takes as long as importing all the rest, and a program whose
context is a dict or a class of its own never looks at the generated `Context`.
"""

from __future__ import annotations

from _thread import RLock
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")

_making = RLock()


class _Field(dict[str, Any]):
    """The arguments for `dataclasses.field`."""


def field(
    *,
    default: Any = None,
    default_factory: Callable[[], Any] | None = None,
    metadata: Mapping[str, str] | None = None,
) -> Any:
    if default_factory is None:
        return _Field(default=default, metadata=metadata)
    return _Field(default_factory=default_factory, metadata=metadata)


@dataclass_transform(
    frozen_default=True, kw_only_default=True, field_specifiers=(field,)
)
def record(cls: type[T]) -> type[T]:
    """To a type checker, a frozen dataclass. `defer` makes it one."""
    return cls


def defer(namespace: dict[str, Any], *classes: type) -> None:
    """Take records out of a module until one of them is asked for."""
    waiting = {cls.__name__: namespace.pop(cls.__name__) for cls in classes}

    def module_getattr(name: str) -> Any:
        if name not in waiting:
            module = namespace["__name__"]
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        import dataclasses

        with _making:
            if name not in namespace:
                for cls in classes:
                    for key, value in list(vars(cls).items()):
                        if isinstance(value, _Field):
                            setattr(cls, key, dataclasses.field(**value))
                    dataclasses.dataclass(frozen=True, kw_only=True)(cls)
                namespace.update(waiting)
        return waiting[name]

    namespace["__getattr__"] = module_getattr
    namespace["__dir__"] = lambda: sorted({*namespace, *waiting})

"""Whether a function can be called as a chart calls it.

This reads code objects, because importing `inspect` takes as long as all the rest of
the runtime. It refuses only a call that is certain to fail. So it does not look inside
a decorator, which may supply arguments or run a coroutine, or into a C function.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from types import FunctionType, MethodType
from typing import Any

_VARARGS, _VARKEYWORDS = 0x04, 0x08
_SUSPENDING = {0x20: "a generator", 0x80: "an async def", 0x200: "an async generator"}
_MOST_LAYERS = 20


def why_not_callable(
    function: object, kind: str, calls: Iterable[Sequence[str]]
) -> str | None:
    """What is wrong with a behavior, given each set of params that it is called with."""
    plain, given, preset = _unwrap(function)
    if plain is None:
        return None
    for flag, what in _SUSPENDING.items():
        if plain.__code__.co_flags & flag and kind != "service":
            return (
                f"it is {what}, but a step cannot wait: make it a plain function, and "
                "move work that waits into a service that a state invokes"
            )
    for params in calls:
        if reason := _mismatch(plain, given + 2, [*params, *preset]):
            second = "input" if kind == "service" else "event"
            arguments = ", ".join(["context", second, *[f"{p}=..." for p in params]])
            return f"{plain.__name__}() is called with ({arguments}), but {reason}"
    return None


def _unwrap(function: Any) -> tuple[FunctionType | None, int, list[str]]:
    """The function that will run, and the positionals and keywords it already has."""
    given = 0
    preset: list[str] = []
    for _ in range(_MOST_LAYERS):
        cls = type(function)  # not isinstance, which a mock with a spec would pass
        if cls is FunctionType:
            return function, given, preset
        if cls is MethodType:
            function, given = function.__func__, given + 1
        elif cls is staticmethod:
            function = function.__func__
        elif cls is partial:
            preset += function.keywords
            function, given = function.func, given + len(function.args)
        elif cls is type and function.__new__ is object.__new__:
            function, given = function.__init__, given + 1
        elif type(call := _class_attribute(cls, "__call__")) is FunctionType:
            function, given = call, given + 1
        else:
            break
    return None, given, preset


def _class_attribute(cls: type, name: str) -> object:
    """As it was defined, so that a static method is not taken for a plain one."""
    return next((vars(base)[name] for base in cls.__mro__ if name in vars(base)), None)


def _mismatch(function: FunctionType, given: int, keywords: list[str]) -> str | None:
    code = function.__code__
    count, only = code.co_argcount, code.co_posonlyargcount
    names = code.co_varnames[: count + code.co_kwonlyargcount]
    if given > count and not code.co_flags & _VARARGS:
        lacking = "the second" if given == count + 1 else "either of the first two"
        return f"it has no positional parameter for {lacking}"
    filled = min(given, count)
    free = names[max(only, filled) :]
    for keyword in keywords:
        if keyword in names[only:filled]:
            return (
                f"{keyword!r} is also one of its first parameters: put a / after them"
            )
        if keyword not in free and not code.co_flags & _VARKEYWORDS:
            hint = did_you_mean(keyword, [n for n in free if n not in keywords])
            return f"it takes no keyword {keyword!r}{hint}"
    required = [
        *names[filled : max(0, count - len(function.__defaults__ or ()))],
        *[n for n in names[count:] if n not in (function.__kwdefaults__ or ())],
    ]
    if missing := [n for n in required if n not in keywords or n not in free]:
        return f"it also needs {', '.join(map(repr, missing))}"
    return None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message, or nothing. Case and underscores do not count."""
    from difflib import get_close_matches

    forms = {other.replace("_", "").casefold(): other for other in known}
    near = get_close_matches(name.replace("_", "").casefold(), forms, 1, 0.75)
    return f"; did you mean {forms[near[0]]!r}?" if near else ""

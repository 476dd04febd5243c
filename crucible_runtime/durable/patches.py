"""The difference between two JSON values, exact in types and in the order of keys.

A patch is `[value]`, to replace; `[count, items]`, to keep the start of a list and add to
it; or an object of patches by key, in which null removes the key. `{}` changes nothing.
"""

from __future__ import annotations

from typing import Any

_EXACT = frozenset({str, int, bool, type(None)})


def _is_same(old: Any, new: Any) -> bool:
    """`==` alone takes 1, 1.0 and True for one another."""
    return old is new or (old == new and repr(old) == repr(new))


def diff(old: Any, new: Any) -> Any:
    if type(old) is dict and type(new) is dict:
        changes = {}
        for key, value in new.items():
            if key not in old:
                changes[key] = [value]
            elif (was := old[key]) is value:
                continue
            elif (kind := type(value)) in _EXACT:  # most are, and need no call
                if was != value or type(was) is not kind:
                    changes[key] = [value]
            elif was != value or repr(was) != repr(value):
                changes[key] = diff(was, value)
        if list(old) == list(new):
            return changes
        if [key for key in {**old, **new} if key in new] == list(new):
            return changes | dict.fromkeys([key for key in old if key not in new])
    elif type(old) is list and type(new) is list and old and new and old[0] == new[0]:
        if _is_same(old, new[: len(old)]):
            return [len(old), new[len(old) :]]
        if _is_same(old[: len(new)], new):
            return [len(new), []]
    return [new]


def patched(old: Any, patch: Any) -> Any:
    """A new value, which shares with `old` what has not changed."""
    if type(patch) is list:
        return patch[0] if len(patch) == 1 else [*old[: patch[0]], *patch[1]]
    new = dict(old)
    for key, change in patch.items():
        if change is None:
            del new[key]
        else:
            new[key] = patched(new.get(key), change)
    return new


def first_difference(old: Any, new: Any) -> list[str]:
    """The keys down to a part that differs."""
    if type(old) is dict and type(new) is dict:
        for key in {**old, **new}:
            if key not in old or key not in new:
                return [key]
            if not _is_same(old[key], new[key]):
                return [key, *first_difference(old[key], new[key])]
    return []

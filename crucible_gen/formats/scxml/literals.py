"""What a piece of text stands for: a value, a time or a script."""

from __future__ import annotations

import ast
import json
import math
import re
import textwrap
import warnings
from fractions import Fraction
from typing import Any

from crucible_runtime.frozen import FrozenDict, FrozenList
from crucible_runtime.scxml.sending import UNITS

from ... import limits
from ..xml_source import WORD

_TIME = re.compile(
    r"\+?([0-9]{1,30}|[0-9]{0,30}\.[0-9]{1,30})(ms|[smhd]|)", re.IGNORECASE | re.ASCII
)
_LONG_STRING = re.compile("'''|\"\"\"|`")
_INTEGER_BITS = 1330  # 400 digits, as in JSON charts


class TooDeep(Exception):
    pass


class NotJson(ValueError):
    """It is a literal, but of a kind that JSON lacks, such as a set."""


def normalised(text: str) -> str:
    return " ".join(WORD.findall(text))


def json_value(text: str) -> Any:
    """Frozen. Raises `ValueError` or `TooDeep`."""
    try:
        return _frozen(json.loads(text), 0)
    except RecursionError:
        raise TooDeep from None


def literal(text: str) -> Any:
    """Like `json_value`, but it may be written as in Python."""
    try:
        return json_value(text)
    except ValueError:
        pass
    try:
        with warnings.catch_warnings(action="ignore"):  # of escapes such as \d
            value = ast.literal_eval(text)
    except (
        SyntaxError,
        TypeError,
        OverflowError,
        RecursionError,
        MemoryError,
    ) as error:
        if "too many nested" in str(error):
            raise TooDeep from None
        raise ValueError(text) from None
    return _frozen(value, 0)


def _frozen(value: Any, depth: int) -> Any:
    if isinstance(value, (dict, list, tuple)) and depth >= limits.VALUE_DEPTH:
        raise TooDeep
    if isinstance(value, (list, tuple)):
        return FrozenList([_frozen(item, depth + 1) for item in value])
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return FrozenDict({k: _frozen(item, depth + 1) for k, item in value.items()})
    if (
        value is None
        or isinstance(value, str)
        or (isinstance(value, int) and value.bit_length() <= _INTEGER_BITS)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    raise NotJson("it holds a value that JSON cannot")


def nanoseconds(text: str) -> int | None:
    """Of a CSS2 time. A bare number is milliseconds."""
    if not (match := _TIME.fullmatch(text)):
        return None
    return math.ceil(Fraction(match[1]) * UNITS[match[2].lower()])


def dedented(script: str) -> str:
    """A first line that shares the tag's line tells nothing of the indentation."""
    if not _LONG_STRING.search(script):  # where spaces at the end of a line are data
        script = "\n".join(line.rstrip(" \t") for line in script.split("\n"))
    first, _, rest = script.partition("\n")
    goes_on = re.search(r":\s*(#.*)?$", first) or _LONG_STRING.search(first)
    if first.strip() and not goes_on:
        return f"{first}\n{textwrap.dedent(rest)}".strip()
    return textwrap.dedent(script).strip()

"""Text from anywhere, on its way to a terminal and back from a command line."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress

import click


class OutputError(Exception):
    """Stdout takes no more. The cause says why."""


def escaped(text: str) -> str:
    """With JSON's escapes for all that is not printable, or not in stdout's encoding."""
    if text.isascii() and text.isprintable():
        return text
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    return "".join(
        c if c.isprintable() and c.encode(encoding, "ignore") else json.dumps(c)[1:-1]
        for c in text
    )


def value(data: object) -> str:
    """JSON on one line."""
    return escaped(json.dumps(data, ensure_ascii=False))


def name(text: object) -> str:
    """Bare if it is one plain word, and else a JSON string. `read_name` takes both."""
    quoted = value(text)
    is_plain = quoted[1:-1] == text and " " not in quoted and quoted[1] not in '-"'
    return quoted[1:-1] if is_plain else quoted


def read_name(argument: str) -> str:
    if argument.startswith('"') and argument.endswith('"'):
        with suppress(ValueError):
            return str(json.loads(argument))
    return argument


def write(line: str) -> None:
    try:
        click.echo(escaped(line))
    except OSError as error:
        # Python flushes stdout again as it exits, and would complain of that.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise OutputError from error

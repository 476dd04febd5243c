"""The chart that a command is given."""

from __future__ import annotations

import sys

import click

from .. import limits
from ..loading import load, loads
from ..model import Chart

CHART = click.Path(allow_dash=True, readable=False)


def read_chart(argument: str) -> Chart:
    """A file in any format, or `-` for stdin. Raises `ChartError`."""
    if argument == "-":
        return loads(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>")
    return load(argument)

"""What sections report, and its Markdown form."""

import os
import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from .contenders import OURS, PEERS

DASH = "–"


@dataclass(frozen=True)
class Goal:
    subject: str
    wanted: str
    measured: str
    holds: bool

    @classmethod
    def at_least(cls, subject, value, limit, unit="x"):
        return cls(subject, f"≥ {limit}{unit}", number(value) + unit, value >= limit)

    @classmethod
    def at_most(cls, subject, value, limit, unit="x"):
        return cls(subject, f"≤ {limit}{unit}", number(value) + unit, value <= limit)

    @staticmethod
    def table(goals):
        rows = [
            [g.subject, g.wanted, g.measured, "holds" if g.holds else "**missed**"]
            for g in goals
        ]
        return table(["goal", "wanted", "measured", "verdict"], rows)


def number(value):
    """Three significant digits, or more for a whole number."""
    if isinstance(value, int) or abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{number(seconds / size)} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def size(count):
    return f"{count:,} B"


def table(header, rows):
    """The first column names the row; the others are aligned as figures."""
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def comparison(title, columns, show=duration, ratios=True):
    """A table of `{column: {contender: figure}}`, each figure with its ratio to ours."""

    def cell(figures, name):
        if name not in figures:
            return DASH
        if name == OURS or not ratios:
            return show(figures[name])
        return f"{show(figures[name])} ({number(figures[name] / figures[OURS])}x)"

    names = dict.fromkeys(name for figures in columns.values() for name in figures)
    rows = [[name, *(cell(c, name) for c in columns.values())] for name in names]
    return table([title, *columns], rows)


def environment():
    python = f"{platform.python_implementation()} {platform.python_version()}"
    libraries = ", ".join(f"{n} {_version(n)}" for n in ["crucible-gen", *PEERS])
    return f"# {python} on {_cpu()} ({os.cpu_count()} cores)\n\n{libraries}."


def _version(distribution):
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _cpu():
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()

"""The files of `templates/page`."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def asset(name: str) -> str:
    in_wheel = _PACKAGE / "templates"
    folder = in_wheel if in_wheel.is_dir() else _PACKAGE.parent / "templates"
    return (folder / "page" / name).read_text(encoding="utf-8")

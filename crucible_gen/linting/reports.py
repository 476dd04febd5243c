"""Findings as text, JSON, SARIF and GitHub's annotations."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from crucible_runtime import __version__

from ..diagnostics import Diagnostic, json_report
from .rules import RULES

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/"
    "sarif-schema-2.1.0.json"
)
_ROOT = "SRCROOT"


def as_text(found: Sequence[Diagnostic]) -> str:
    return "".join(f"{each}\n\n" for each in found)


def as_github(found: Sequence[Diagnostic]) -> str:
    """A workflow command is one line, and chart text must not begin another."""
    lines = []
    for each in found:
        at = each.location
        properties = {
            "file": _path(at.file).as_posix(),
            "line": at.line,
            "endLine": at.line,
            "col": at.column,
            "endColumn": at.column + at.length - 1,
            "title": each.code,
        }
        written = ",".join(
            f"{key}={_escaped(str(value)).replace(':', '%3A').replace(',', '%2C')}"
            for key, value in properties.items()
        )
        lines.append(f"::{each.severity} {written}::{_escaped(_in_full(each))}\n")
    return "".join(lines)


def as_sarif(found: Sequence[Diagnostic]) -> str:
    rules = {code: _rule(code, *rule) for code, rule in RULES.items()}
    for each in found:
        if each.code not in rules:
            summary = f"{each.code.replace('-', ' ').capitalize()}."
            rules[each.code] = _rule(each.code, each.severity, summary)
    places = {code: place for place, code in enumerate(rules)}
    driver = {"name": "crucible", "version": __version__, "rules": [*rules.values()]}
    run = {
        "tool": {"driver": driver},
        "originalUriBaseIds": {
            _ROOT: {"uri": Path.cwd().as_uri().removesuffix("/") + "/"}
        },
        "columnKind": "unicodeCodePoints",
        "results": [_result(each, places[each.code]) for each in found],
    }
    log = {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}
    return json.dumps(log, indent=2) + "\n"


FORMATS: dict[str, Callable[[Sequence[Diagnostic]], str]] = {
    "text": as_text,
    "json": json_report,
    "sarif": as_sarif,
    "github": as_github,
}


def _rule(code: str, severity: str, summary: str) -> dict[str, Any]:
    return {
        "id": code,
        "shortDescription": {"text": summary},
        "help": {"text": f"{summary} See {code} in Crucible's docs/diagnostics.md."},
        "defaultConfiguration": {"level": severity},
    }


def _result(found: Diagnostic, rule: int) -> dict[str, Any]:
    at, path = found.location, _path(found.location.file)
    artifact = {"uri": quote(os.fsencode(path.as_posix())), "uriBaseId": _ROOT}
    place = {
        "artifactLocation": {"uri": path.as_uri()} if path.is_absolute() else artifact,
        "region": {
            "startLine": at.line,
            "startColumn": at.column,
            "endLine": at.line,
            "endColumn": at.column + at.length,
        },
    }
    # In SARIF's messages a single brace marks a placeholder.
    text = _in_full(found).replace("{", "{{").replace("}", "}}")
    return {
        "ruleId": found.code,
        "ruleIndex": rule,
        "level": found.severity,
        "message": {"text": text},
        "locations": [{"physicalLocation": place}],
    }


def _path(file: str) -> Path:
    """From the current folder, if it is beneath that; else absolute."""
    path, here = Path(os.path.abspath(file)), Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path


def _in_full(found: Diagnostic) -> str:
    parts = {"": found.message, "in ": found.within, "note: ": found.note}
    parts["help: "] = found.help
    return "\n".join(label + text for label, text in parts.items() if text)


def _escaped(text: str) -> str:
    text = text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)

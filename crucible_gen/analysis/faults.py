"""Short ways to make a diagnostic, and to name a part of a chart in one."""

from __future__ import annotations

from typing import Literal

from ..diagnostics import Diagnostic, Site, quote
from ..model import State

SUGGESTIONS = 50  # each one searches every name, so a flood of errors goes without


def fault(
    code: str,
    site: Site,
    message: str,
    help: str,
    severity: Literal["error", "warning"] = "error",
    within: str = "",
) -> Diagnostic:
    return Diagnostic(code, message, site.locate(), severity, within, help=help)


def label(state: State) -> str:
    is_root = state.name == "" and state.children
    return "the machine" if is_root else quote(state.name)

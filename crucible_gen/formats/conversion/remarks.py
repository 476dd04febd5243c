"""What a conversion has to tell its user."""

from __future__ import annotations

from typing import NamedTuple

from ...diagnostics import Diagnostic, Site


class Conversion(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...]


class Remarks(list[Diagnostic]):
    def __init__(self, format: str = "XState") -> None:
        self.format = format
        """What is being written, as messages name it."""

    def changes(self, site: Site, message: str, help: str) -> None:
        """It is written, but does not mean quite the same."""
        self._warn("changed-meaning", site, message, help)

    def fails_otherwise(self, site: Site, message: str, help: str) -> None:
        """It means the same as long as no behavior raises."""
        self._warn("changed-failure", site, message, help)

    def renames(self, site: Site, message: str, help: str) -> None:
        """It means the same, by another name."""
        self._warn("changed-name", site, message, help)

    def needs(self, site: Site, message: str, help: str) -> None:
        """It means the same only if its implementation is right."""
        self._warn("needs-implementation", site, message, help)

    def refuses(self, site: Site, message: str, help: str) -> None:
        self.append(Diagnostic("cannot-convert", message, site.locate(), help=help))

    def _warn(self, code: str, site: Site, message: str, help: str) -> None:
        self.append(Diagnostic(code, message, site.locate(), "warning", help=help))

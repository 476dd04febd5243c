"""What a conversion to XState has to tell its user."""

from __future__ import annotations

from ...diagnostics import Diagnostic, Site


class Remarks(list[Diagnostic]):
    def changes(self, site: Site, message: str, help: str) -> None:
        """It is written, but does not mean quite the same."""
        self.append(
            Diagnostic("changed-meaning", message, site.locate(), "warning", help=help)
        )

    def needs(self, site: Site, message: str, help: str) -> None:
        """It means the same only if its implementation is right."""
        code = "needs-implementation"
        self.append(Diagnostic(code, message, site.locate(), "warning", help=help))

    def refuses(self, site: Site, message: str, help: str) -> None:
        self.append(Diagnostic("cannot-convert", message, site.locate(), help=help))

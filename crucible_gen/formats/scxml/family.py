"""A chart and all that it can invoke.

Children wait in a queue under their keys, so cycles end and nesting needs no recursion.
"""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from ...analysis.gaps import Gaps
from ...datamodel import is_ecmascript
from ...diagnostics import ChartError, Diagnostic, Site, quote
from ..xml_parser import parse_xml
from ..xml_source import AttributeSite, Element
from ..xml_text import root_name
from .folder import Folder, Refusal
from .vocabulary import NAMESPACE

_QUOTED = re.compile(r"""(?<![^'"`])[^'"`\n]{1,255}+(?![^'"`])""")
_CHART_FILE = re.compile(r"^file:|\.(sc)?xml$", re.IGNORECASE)


@dataclass(slots=True)
class Scope:
    """One `<scxml>`, while it is read."""

    family: Family
    root: Element
    key: str
    """Its name among the top chart's `charts`. The top chart's own is empty."""
    base: str
    """The folder that its `src` start from."""
    gaps: Gaps = field(default_factory=Gaps)

    @property
    def is_ecmascript(self) -> bool:
        return is_ecmascript(self.root.attributes.get("datamodel", ""))

    def owns(self, namespace: str) -> bool:
        return namespace in (NAMESPACE, "", self.root.namespace)

    def mention(self, text: str) -> None:
        """Code or data, in which a string may name a chart."""
        self.family.mentions.append((text, self.base))


class Family:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.problems: list[Diagnostic] = []
        self.states = 0
        self.is_dynamic = False
        """Whether some `<invoke>` chooses its chart at run time."""
        self.mentions: list[tuple[str, str]] = []
        self._waiting: deque[Scope] = deque()
        self._files: dict[str, bool] = {}
        self._inline: Counter[str] = Counter()

    def report(
        self,
        code: str,
        site: Site,
        message: str,
        help: str,
        severity: Literal["error", "warning"] = "error",
        note: str = "",
    ) -> Diagnostic:
        problem = Diagnostic(code, message, site.locate(), severity, "", note, help)
        self.problems.append(problem)
        return problem

    def parse(self, data: str | bytes, file: str) -> Element:
        """A file's `<scxml>`. Raises `ChartError` if it has none."""
        root = parse_xml(data, file)
        self.problems += root.source.problems
        if root.local != "scxml":
            message = f"this is not SCXML: its root is <{root.name}>, not <scxml>"
            advice = f'put the states in <scxml xmlns="{NAMESPACE}" version="1.0">'
            problem = Diagnostic("not-scxml", message, root.locate(), help=advice)
            raise ChartError([*root.source.problems, problem])
        if root.namespace not in (NAMESPACE, ""):
            prefix = root.name.rpartition(":")[0]
            site = AttributeSite(root, f"xmlns:{prefix}" if prefix else "xmlns")
            message = f"{quote(root.namespace)} is not SCXML's namespace"
            message += ", but is read as that"
            self.report("bad-value", site, message, f'write "{NAMESPACE}"', "warning")
        return root

    def find(self, src: str, site: Site, scope: Scope) -> str | None:
        """The key of a file. None if it may not be read, which has been reported."""
        try:
            return self.folder.find(src, scope.base)
        except Refusal as refusal:
            self.report(refusal.code, site, refusal.message, refusal.advice)
            return None

    def add_file(self, key: str) -> bool:
        """Whether it holds a chart. If not, that has been reported."""
        if key not in self._files:
            self._files[key] = self._queue(key)
        return self._files[key]

    def _queue(self, key: str) -> bool:
        try:
            root = self.parse(self.folder.content(key), self.folder.shown(key))
        except ChartError as error:
            self.problems += error.diagnostics
            return False
        self._waiting.append(Scope(self, root, key, self.folder.base(key)))
        return True

    def add_inline(self, root: Element, owner: str, scope: Scope) -> str:
        """Its key says where it stands, so that edits elsewhere do not change it."""
        stem = f"#{scope.key.removeprefix('#')}/{owner}" if scope.key else f"#{owner}"
        self._inline[stem] += 1
        key = f"{stem}.{self._inline[stem]}"
        self._waiting.append(Scope(self, root, key, scope.base))
        return key

    def children(self) -> Iterator[Scope]:
        """Each that is still to be read. Reading one may add more."""
        while self._waiting or (self.is_dynamic and self.mentions):
            if self._waiting:
                yield self._waiting.popleft()
            else:
                self._add_mentioned()

    def _add_mentioned(self) -> None:
        mentions, self.mentions = self.mentions, []
        names = {
            (name, start)
            for text, base in mentions
            for name in _QUOTED.findall(text)
            if _CHART_FILE.search(name)
            for start in (base, ".")
        }
        for name, start in sorted(names):
            with suppress(Refusal):
                key = self.folder.find(name, start)
                if root_name(self.folder.content(key)) == "scxml":
                    self.add_file(key)

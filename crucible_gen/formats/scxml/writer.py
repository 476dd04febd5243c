"""From a `Chart` to an SCXML document, with every place where its meaning changes."""

from __future__ import annotations

from itertools import groupby

from ... import limits
from ...analysis.gaps import Gaps
from ...diagnostics import ChartError, Diagnostic, Site, has_errors, in_order, quote
from ...model import (
    Block,
    Chart,
    Code,
    Extra,
    Group,
    Link,
    Session,
    State,
    Transition,
    Value,
)
from ..conversion.remarks import Conversion, Remarks
from ..ignoring import ignored
from ..properties import kept_properties
from .properties import ELEMENT
from .reader import read_scxml
from .vocabulary import CHART_TYPES, NAMESPACE, OUR_NAMESPACE
from .writing.elements import Content, either, valued
from .writing.markup import Element, document, json_text
from .writing.sends import tell_sends_apart
from .writing.translation import translated

_TAGS = {
    "parallel": "parallel",
    "final": "final",
    "shallow": "history",
    "deep": "history",
}
_CHART_DEPTH = 16


def to_scxml(chart: Chart) -> Conversion:
    """Raises `ChartError` if the chart has something that SCXML cannot say."""
    remarks = Remarks("SCXML")
    text = document(_Family(chart, remarks).element(chart), remarks)
    if not has_errors(remarks):  # such as an attribute that the IR left empty
        for problem in _read_back(text):
            if problem.severity == "error" and problem.code != "bad-src":
                remarks.refuses(
                    chart.site, f"as SCXML, {problem.message}", problem.help
                )
    if has_errors(remarks):
        raise ChartError(remarks)
    return Conversion(text, in_order(remarks))


def _read_back(text: str) -> tuple[Diagnostic, ...]:
    try:
        return read_scxml(text, "", Gaps(), on_disk=False).warnings
    except ChartError as error:
        return error.diagnostics


class _Family:
    """A child chart is written inside each element that names it."""

    def __init__(self, top: Chart, remarks: Remarks) -> None:
        self.charts, self.remarks = top.charts, remarks
        self.files = [key for key in top.charts if not key.startswith("#")]
        self._open: list[str] = []
        self._states = 0

    def element(self, chart: Chart) -> Element:
        self._states += sum(1 for _ in chart.root.walk())
        element = _Writer(translated(chart, self.remarks), self).chart()
        if chart.semantics != "scxml":
            tell_sends_apart(element)
        return element

    def inline(self, key: str, site: Site) -> Element | None:
        """None if there is no such chart, or it has to stay in its file."""
        if key not in self.charts:
            if key[:1] in ("", "#"):  # so it is no file's name either
                message = f"there is no chart {quote(key)} to write here"
                self.remarks.refuses(site, message, "add it, or remove the invocation")
            return None
        if key in self._open:
            why = "it invokes itself"
        elif len(self._open) >= _CHART_DEPTH or self._states > limits.STATES:
            why = "the document would be too large"
        else:
            self._open.append(key)
            element = self.element(self.charts[key])
            self._open.pop()
            return element
        message = f"{quote(key)} cannot be written inline here: {why}"
        if key in self.files:
            self.remarks.changes(site, message, "keep that file beside the output")
        else:
            self.remarks.refuses(site, message, "give the chart a file of its own")
        return None


class _Writer(Content):
    def __init__(self, chart: Chart, family: _Family) -> None:
        super().__init__(family.remarks)
        self.source, self.family = chart, family

    def chart(self) -> Element:
        chart, root = self.source, self.source.root
        scripts = [
            e for handler in self.handlers("", root.entry) for e in handler.children
        ]
        children = [*self.declarations(root), *scripts, *self.states(root)]
        if (properties := kept_properties(chart)) is not None:
            children.insert(0, Element(ELEMENT, text=json_text(properties)))
            self.uses_ours = True
        attributes = {
            "version": "1.0",
            "name": chart.name or None,
            "initial": None if root.initial_block else _ids(root.initial),
            "datamodel": chart.datamodel or None,
            "binding": "late" if chart.late_binding else None,
            **self.ours("tags", list(root.tags) or None),
            **self.ignoring(chart.extra, root.extra),
        }
        ours = OUR_NAMESPACE if self.uses_ours else None
        namespaces = {"xmlns": NAMESPACE, "xmlns:crucible": ours}
        return Element("scxml", namespaces | attributes, children, site=chart.site)

    def states(self, parent: State) -> list[Element]:
        found = []
        for state in parent.children:  # a comprehension would halve the depth that fits
            has_default = state.is_history or state.initial_block
            attributes = {
                "id": str(state.name),
                "type": "deep" if state.kind == "deep" else None,
                "initial": None if has_default else _ids(state.initial),
                **self.ours("tags", list(state.tags) or None),
                **self.ignoring(state.extra),
            }
            children = [
                *self.declarations(state),
                *self.handlers("onentry", state.entry),
                *self.handlers("onexit", state.exit),
                *map(self.session, state.sessions),
                *map(self.transition, state.transitions),
                *self.states(state),
            ]
            if state.done_data is not None:
                children.append(
                    Element("donedata", {}, self.payload(state.done_data, state.site))
                )
            tag = _TAGS.get(state.kind, "state")
            found.append(Element(tag, attributes, children, site=state.site))
        return found

    def ignoring(self, *extras: Extra) -> dict[str, str | None]:
        codes = " ".join(dict.fromkeys(c for extra in extras for c in ignored(extra)))
        self.uses_ours |= bool(codes)
        return {"crucible:ignore": codes or None}

    def declarations(self, state: State) -> list[Element]:
        """Its data, and its default transition if that has to be an element."""
        data = [
            self.holder("data", {"id": d.name}, d.value, d.site) for d in state.data
        ]
        found = [Element("datamodel", {}, data)] if data else []
        if state.initial and (state.is_history or state.initial_block):
            block = self.block(state.initial_block)
            default = Element("transition", {"target": _ids(state.initial)}, block)
            found += [
                default if state.is_history else Element("initial", {}, [default])
            ]
        return found

    def handlers(self, tag: str, block: Block) -> list[Element]:
        blocks: list[Block] = []
        for is_group, items in groupby(block, lambda item: isinstance(item, Group)):
            run = tuple(items)
            blocks += (
                [i.block for i in run if isinstance(i, Group)] if is_group else [run]
            )
        return [Element(tag, {}, self.block(each)) for each in blocks]

    def transition(self, transition: Transition) -> Element:
        is_internal = transition.targets and not transition.reenter
        attributes = {
            "event": " ".join(str(e.name) or "*" for e in transition.events) or None,
            "cond": self.cond(transition.condition),
            "target": _ids(transition.targets),
            "type": "internal" if is_internal else None,
        }
        block = self.block(transition.block)
        return Element("transition", attributes, block, site=transition.site)

    def session(self, session: Session) -> Element:
        src, site = session.src, session.site
        children = self.payload(session.payload, site)
        is_chart = isinstance(session.type, Code) or session.type in CHART_TYPES
        if is_chart and isinstance(src, Code) and self.family.files:
            self.remarks.changes(
                site,
                "this chooses its chart at run time, so those in files are not written"
                f" inline: {', '.join(map(quote, self.family.files))}",
                "keep those files beside the output",
            )
        elif is_chart and isinstance(src, Code):
            children, src = [*children, valued("content", {}, src, site)], ""
        elif is_chart and (chart := self.family.inline(str(src), site)):
            children, src = [*children, Element("content", {}, [chart])], ""
        if session.finalize is not None:
            children.append(Element("finalize", {}, self.block(session.finalize)))
        attributes = {
            **self.identity(session),
            **either("src", src),
            "autoforward": "true" if session.autoforward else None,
        }
        return Element("invoke", attributes, children, site=site)

    def holder(
        self, tag: str, attributes: dict[str, str | None], value: Value, site: Site
    ) -> Element:
        """The key of an inline chart, as a value, stands for that chart."""
        if isinstance(value, str) and value[:1] == "#" and value in self.family.charts:
            chart = self.family.inline(value, site)
            return Element(tag, attributes, [chart] if chart else [], site=site)
        return super().holder(tag, attributes, value, site)


def _ids(links: tuple[Link, ...]) -> str | None:
    return " ".join(str(link.name) for link in links) or None

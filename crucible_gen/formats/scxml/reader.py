"""SCXML to the model. Expressions stay text, and names are left to the checks."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

from crucible_runtime.frozen import FrozenDict
from crucible_runtime.topology import Kind

from ... import limits
from ...analysis.gaps import Gaps
from ...diagnostics import ChartError, Site, in_order, quote
from ...model import EMPTY, Block, Chart, Datum, Link, State
from ..ignoring import ignoring
from .blocks import grouped, read_block, read_script
from .family import Family, Scope
from .folder import Folder
from .moves import read_default, read_links, read_transition
from .properties import read_properties
from .sessions import read_session
from .tags import Tag, by_kind, ids_in
from .values import read_json, read_payload, read_value

_STATES = ("state", "parallel", "final", "history")


def read_scxml(data: str | bytes, file: str, gaps: Gaps, *, on_disk: bool) -> Chart:
    """Its faults, and those of its children, are in `warnings`, errors too."""
    family = Family(Folder(file, on_disk))
    chart = _Reader(Scope(family, family.parse(data, file), "", ".", gaps)).chart()
    charts = {scope.key: _Reader(scope).chart() for scope in family.children()}
    return replace(
        chart,
        charts=FrozenDict(charts),
        reads=tuple(family.folder.reads),
        warnings=in_order(family.problems),
    )


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.family = scope, scope.family
        self.data: dict[str, Site] = {}
        self.nameless: Counter[str] = Counter()

    def chart(self) -> Chart:
        tag = Tag(self.scope.root, self.scope)
        root = self.state(tag, "", 0)
        extra, sites = read_properties(tag, root.extra)
        return Chart(
            tag.get("name") or "machine",
            replace(root, extra=EMPTY),
            "scxml",
            datamodel=tag.get("datamodel"),
            late_binding=tag.choice("binding", "early", "late") == "late",
            source=PurePath(tag.element.source.file).name,
            site=tag.element,
            extra=extra,
            sites={name: tag.at(name) for name in ("name", "datamodel")} | sites,
        )

    def state(self, tag: Tag, name: str, depth: int) -> State:
        site = tag.at("id")
        extra = ignoring(tag.get("crucible:ignore").split())
        sites = {"ignore": tag.at("crucible:ignore")} if extra else EMPTY
        if tag.kind == "history":
            is_deep = tag.choice("type", "shallow", "deep") == "deep"
            initial, block = read_default(tag, name)
            return State(
                name,
                "deep" if is_deep else "shallow",
                initial=initial,
                initial_block=block,
                tags=_tags(tag),
                site=site,
                sites=sites,
                extra=extra,
            )
        parts = [part for part in tag.contents() if isinstance(part, Tag)]
        found, owner = by_kind(parts), name or "scxml"
        data = self.datamodel(found.get("datamodel", []))
        children = self.children(tag, name, parts, depth + 1)
        initial, block = _initial(tag, tag.one(found, "initial"), children, owner)
        entry = [read_block(part, owner) for part in found.get("onentry", ())]
        entry += [(s,) for s in map(read_script, found.get("script", ())) if s]
        done = tag.one(found, "donedata")
        sessions = [read_session(part, owner) for part in found.get("invoke", ())]
        return State(
            name,
            _kind(tag, children),
            children,
            initial,
            tuple(read_transition(t, owner) for t in found.get("transition", ())),
            grouped(entry),
            grouped([read_block(part, owner) for part in found.get("onexit", ())]),
            tags=_tags(tag),
            data=data,
            initial_block=block,
            done_data=read_payload(done, done.children()) if done else None,
            sessions=tuple(filter(None, sessions)),
            site=site,
            sites=sites,
            extra=extra,
        )

    def children(
        self, tag: Tag, name: str, parts: list[Tag], depth: int
    ) -> tuple[State, ...]:
        parts = [part for part in parts if part.kind in _STATES]
        if all(part.kind == "history" for part in parts):
            _childless(tag, name, parts)
            return ()
        self.family.states += len(parts)
        if self.family.states > limits.STATES:
            message = f"the chart has more than {limits.STATES:,} states"
            advice = "split it into charts that are built apart"
            self.family.report("too-large", parts[-1].element, message, advice)
            raise ChartError(self.family.problems)
        if depth > limits.STATE_DEPTH:
            message = f"states are nested more than {limits.STATE_DEPTH} deep"
            advice = "flatten the chart, or invoke a part of it"
            self.family.report("too-deep", parts[0].element, message, advice)
            raise ChartError(self.family.problems)
        return tuple([self.state(p, self.name(p, name), depth) for p in parts])

    @cached_property
    def taken(self) -> set[str]:
        return set(ids_in(self.scope.root))

    def name(self, tag: Tag, parent: str) -> str:
        if name := tag.get("id"):
            if len(tag.words("id")) > 1:
                message = f"{quote(name)} has white space, so no target can name it"
                tag.warn("bad-value", tag.at("id"), message, "write _ in its place")
            return name
        # Without dots, or its done event would match that of another state.
        stem = f"_{parent.lstrip('_').replace('.', '_')}_" if parent else "_"
        stem += tag.kind
        self.nameless[stem] += 1
        name = f"{stem}{self.nameless[stem]}"
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def datamodel(self, models: list[Tag]) -> tuple[Datum, ...]:
        data = []
        for tag in (t for model in models for t in model.children().get("data", ())):
            tag.need("id")
            name, site = tag.get("id"), tag.at("id")
            value = read_value(tag, name or "data")
            if (first := self.data.setdefault(name, site)) is site and name:
                data.append(Datum(name, value, site=site))
            elif name:
                self.family.report(
                    "duplicate-data",
                    site,
                    f"the data {quote(name)} is declared twice",
                    "rename one: all the states of a chart share one data model",
                    note=f"the other is on line {first.locate().line}",
                )
        return tuple(data)


def _kind(tag: Tag, children: tuple[State, ...]) -> Kind:
    if tag.kind == "final":
        return "final"
    if not children and tag.kind != "scxml":
        return "atomic"
    return "parallel" if tag.kind == "parallel" else "compound"


def _childless(tag: Tag, name: str, histories: list[Tag]) -> None:
    if tag.kind == "scxml" and not tag.slips.intersection(_STATES):
        advice = 'add one, such as <state id="idle"/>'
        tag.error("missing-element", tag.element, "the chart has no states", advice)
    for history in histories:
        message = (
            f"{quote(name)} has no states to remember, so its <history> is ignored"
        )
        advice = "add states beside it, or remove it"
        warning = tag.warn("ignored-markup", history.element, message, advice)
        tag.scope.gaps.skip(history.get("id"), warning)


def _initial(
    tag: Tag, element: Tag | None, children: tuple[State, ...], owner: str
) -> tuple[tuple[Link, ...], Block]:
    links, block = read_links(tag, "initial"), Block()
    if not children:
        if (links or element) and tag.kind != "scxml" and not tag.slips:
            site = element.element if element else tag.key("initial")
            message = f"{quote(owner)} has no child states, so its initial is ignored"
            tag.warn("ignored-markup", site, message, "add them, or remove it")
        return (), ()
    if element:
        if links:
            tag.conflict(element.element, '"initial"', "<initial>")
        links, block = read_default(element, owner)
    if not links and tag.kind != "parallel":
        first = next(child for child in children if not child.is_history)
        links = (Link(first.name, site=first.site),)
    return links, block


def _tags(tag: Tag) -> tuple[str, ...]:
    name, wanted = "crucible:tags", "a JSON list of strings"
    tags = read_json(tag, name, list, wanted) or ()
    if all(isinstance(item, str) for item in tags):
        return tuple(tags)
    message = f"{quote(name)} must be {wanted}"
    tag.error("bad-value", tag.at(name), message, "put each tag in double quotes")
    return ()

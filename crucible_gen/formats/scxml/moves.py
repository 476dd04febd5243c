"""`<transition>`: in a state, and as the default of `<initial>` or `<history>`."""

from __future__ import annotations

from ...diagnostics import Site, quote
from ...model import Block, Descriptor, Link, Transition
from .blocks import read_block, read_condition
from .tags import Tag


def read_links(tag: Tag, name: str) -> tuple[Link, ...]:
    return tuple(Link(word, site=site) for word, site in tag.words(name))


def read_transition(tag: Tag, owner: str) -> Transition:
    events = tuple(_descriptor(tag, *word) for word in tag.words("event"))
    targets, condition = read_links(tag, "target"), read_condition(tag)
    is_external = tag.choice("type", "external", "internal") == "external"
    if not (events or targets or condition or tag.slips):
        message = "this transition has no event, condition or target, so it never stops"
        advice = 'give it "event", "cond" or "target"'
        tag.warn("missing-event", tag.element, message, advice)
    return Transition(
        events,
        targets,
        condition=condition,
        block=read_block(tag, owner),
        reenter=is_external and bool(targets),
        site=tag.element,
    )


def _descriptor(tag: Tag, word: str, site: Site) -> Descriptor:
    name = "" if word == "*" else word.removesuffix(".*").removesuffix(".")
    if "*" in name:
        message = f"the * in {quote(word)} matches only a *"
        advice = 'a wildcard is "*" alone, or ".*" at the end of a name'
        tag.warn("bad-value", site, message, advice)
    elif "," in name:
        message = f"the comma in {quote(word)} is part of the event's name"
        tag.warn("bad-value", site, message, "separate events with spaces alone")
    return Descriptor(name, prefix=True)


def read_default(tag: Tag, owner: str) -> tuple[tuple[Link, ...], Block]:
    """Where `<initial>` or `<history>` leads, and what runs on the way."""
    transition = tag.one(tag.children(), "transition")
    if transition is None:
        if "transition" not in tag.slips:
            _no_default(tag, owner)
        return (), ()
    for name in ("event", "cond"):
        if transition.get(name):
            message = f"the transition of {tag} cannot have {quote(name)}"
            advice = "remove it: this transition is always taken"
            tag.error("conflicting-markup", transition.key(name), message, advice)
    transition.choice("type", "external", "internal")
    transition.need("target")
    return read_links(transition, "target"), read_block(transition, owner)


def _no_default(tag: Tag, owner: str) -> None:
    advice = 'put <transition target="..."/> in it'
    if tag.kind == "initial":
        tag.error("missing-element", tag.element, f"{tag} has no <transition>", advice)
    else:
        message = f"the history state {quote(owner)} has no default"
        message += ", so at first its parent is entered as usual"
        tag.warn("missing-element", tag.element, message, advice)

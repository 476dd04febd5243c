"""From an XState v5 config to a `Chart`, reporting every fault on the way."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...analysis.gaps import Gaps
from ...diagnostics import nearest, quote
from ...model import EMPTY, Chart, Invocation, Link, Ref, State
from .. import xstate_names as names
from ..ir.fields import Problems
from ..json_source import JsonSite, JsonSource
from .actions import read_block
from .calls import named
from .exports import constants, refuse_definition
from .fields import Fields, meant, older, wrong_type
from .linking import linked
from .outline import Node, Outline
from .targets import Targets
from .transitions import Transitions

_ONLY_IR = frozenset({"hasInitial", "schemaVersion"})
_ONLY_XSTATE = frozenset({"on", "always", "after", "entry", "invoke"})


def is_xstate(document: Any) -> bool:
    """XState has its states in an object, and the IR has them in a list."""
    if not isinstance(document, dict) or "hasInitial" in document:
        return False
    if isinstance(states := document.get("states"), (dict, list)):
        return isinstance(states, dict)
    if document.keys() & _ONLY_IR:
        return False
    return bool(document.keys() & _ONLY_XSTATE) or any(
        isinstance(value, dict) and meant("machine", key) == "states"
        for key, value in document.items()
    )


def read_xstate(source: JsonSource) -> Chart:
    """The chart's `warnings` hold the errors too. Raises only if it cannot go on."""
    problems = Problems(source.problems, Gaps())
    fields = Fields(source.value, source.root, "machine", problems)
    refuse_definition(fields)
    outline = Outline(fields)
    context = constants(fields, "context", dict, EMPTY)
    version = fields.take("version", str, "")
    if not outline.root.children:
        fields.missing(
            "states", "the machine", 'add "states" with one or more, and "initial"'
        )
        outline.root.is_partial = True
    root = linked(_Reader(outline).state(outline.root), outline)
    return Chart(
        outline.root.id,
        replace(root, extra=EMPTY),
        "xstate",
        version=version,
        first_context=context,
        site=fields.site,
        extra=root.extra,
        warnings=tuple(problems),
    )


class _Reader:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.problems = outline, outline.problems
        self.targets = Targets(outline)

    def state(self, node: Node) -> State:
        fields = node.fields
        self.older_keys(node)
        transitions = Transitions(node, self.targets)
        transitions.on()
        done_event = self.on_done(node, transitions)
        invocations = [
            self.invocation(value, site, f"{index}.{node.id}", transitions)
            for index, (value, site) in enumerate(fields.take_each("invoke"))
        ]
        transitions.after()
        transitions.always()
        return State(
            node.name,
            node.kind,
            tuple([self.state(child) for child in node.children.values()]),
            self.initial(node, transitions),
            tuple(transitions.found),
            entry=read_block(fields, "entry"),
            exit=read_block(fields, "exit"),
            invocations=self.distinct([call for call in invocations if call]),
            tags=self.tags(fields),
            done_event=done_event,
            output=self.output(node),
            site=node.site,
            extra=fields.extra(),
        )

    def older_keys(self, node: Node) -> None:
        fields = node.fields
        fields.rename("onEntry", "entry")
        fields.rename("onExit", "exit")
        if node.kind == "final":
            fields.rename("data", "output")
        if node.parent:
            why = "only the machine has a context"
            fields.ignore("context", why, "move it to the top of the chart")
        advice = 'move it into "invoke"'
        fields.ignore("onError", "it belongs to an invocation", advice)
        if activities := [*fields.take_each("activities")]:
            first = activities[0][0]
            name = quote(first) if isinstance(first, str) else "..."
            self.problems.add(
                "old-spelling",
                fields.key("activities"),
                '"activities" is from before XState v5, which runs them as actors',
                f'write "invoke": {{"src": {name}}}',
            )

    def initial(self, node: Node, transitions: Transitions) -> tuple[Link, ...]:
        fields = node.fields
        if not node.is_history:
            advice = 'put it in a transition, under "on" or "always"'
            fields.ignore("target", f"{node.label} is not a history state", advice)
        if node.kind == "compound":
            return self.initial_child(node)
        if not node.is_partial:
            why = "is parallel" if node.children else 'has no "states"'
            fields.ignore("initial", f"{node.label} {why}")
        if node.is_history:
            return transitions.links(fields, f"the default of {node.label}")
        return ()

    def initial_child(self, node: Node) -> tuple[Link, ...]:
        fields = node.fields
        if isinstance(fields.values.get("initial"), dict):
            value, site = fields.take("initial", dict), fields.at("initial")
            inner = Fields(value, site, "initial transition", self.problems)
            message = "actions on an initial transition are not supported"
            inner.refuse(
                "actions", message, f'move them to the "entry" of {node.label}'
            )
            key, site = inner.take_name("target"), inner.at("target")
            if inner.extra():
                fields.values["initial"] = inner.values
        else:
            key, site = fields.take("initial", str, ""), fields.at("initial")
            if not key and "type" not in fields.spoilt:
                first = quote(next(iter(node.children)))
                advice = f'add "initial": {first}, or "type": "parallel"'
                fields.missing("initial", node.label, advice)
        if child := node.children.get(key):
            if child.is_history and not child.fields.written.get("target"):
                message = (
                    f"the initial state {quote(key)} is a history state with no default"
                )
                self.problems.add("bad-history", site, message, 'give it a "target"')
                return ()
            return (Link(child.name, site=site),)
        if key:
            near = nearest(key, node.children)
            options = f"name one of {', '.join(map(quote, [*node.children][:8]))}"
            advice = options if near is None else f"did you mean {quote(near)}?"
            message = f"{node.label} has no child state {quote(key)}"
            self.problems.add("unknown-initial", site, message, advice)
        return ()

    def on_done(self, node: Node, transitions: Transitions) -> str | None:
        """Its done event, if that is not the one which follows from its name."""
        fields = node.fields
        if node.parent is None:
            why = "a machine that is done takes no transition"
            fields.ignore("onDone", why, 'move its actions to the machine\'s "exit"')
            return None
        if not node.children and not node.is_partial:
            advice = 'move it into "invoke"' if fields.has("invoke") else "remove it"
            fields.ignore("onDone", f'{node.label} has no "states" to complete', advice)
            return None
        transitions.handler(fields, "onDone", names.done_state(node.id))
        is_usual = node.id == f"{self.outline.root.id}.{node.name}"
        return None if is_usual else names.done_state(node.id)

    def invocation(
        self, value: Any, site: JsonSite, usual_id: str, transitions: Transitions
    ) -> Invocation | None:
        if not isinstance(value, dict):
            wrong_type(self.problems, site, value, 'an object with a "src"')
            return None
        fields = Fields(value, site, "invocation", self.problems)
        fields.rename("data", "input")
        message = (
            '"onSnapshot" is not supported: a parent cannot watch an actor\'s state'
        )
        fields.refuse("onSnapshot", message, "have the child use xstate.sendParent")
        for key in ("autoForward", "forward"):
            if fields.values.pop(key, None):
                message = f"{quote(key)} is from before XState v5"
                advice = 'write the action xstate.forwardTo in a transition on "*"'
                self.problems.add("old-spelling", fields.key(key), message, advice)
        id = fields.take("id", str) or usual_id
        transitions.handler(fields, "onDone", names.done_actor(id))
        transitions.handler(fields, "onError", names.error_actor(id))
        return Invocation(
            self.source(fields),
            id=id,
            input=constants(fields, "input", dict, EMPTY),
            on_done=names.done_actor(id),
            on_error=names.error_actor(id),
            system_id=fields.take("systemId", str, ""),
            site=site,
            extra=fields.extra(),
        )

    def source(self, call: Fields) -> Ref:
        value, site = call.values.get("src"), call.at("src")
        if not isinstance(value, dict):
            return Ref(call.take_name("src"), site=site)
        del call.values["src"]
        if "states" in value:
            message = "a machine cannot be written inside another"
            advice = 'move it to a file of its own, and give its name as "src"'
            self.problems.add("unsupported-feature", site, message, advice)
            return Ref("")
        fields = Fields(value, site, "action", self.problems)
        name = fields.take_name("type")
        older(self.problems, site, '"src" as an object', f'"src": {quote(name)}')
        return named(name, fields)

    def distinct(self, calls: list[Invocation]) -> tuple[Invocation, ...]:
        first: dict[str, Invocation] = {}
        for call in calls:
            if first.setdefault(call.id, call) is not call:
                message = f"two invocations of one state have the id {quote(call.id)}"
                self.problems.add("bad-value", call.site, message, 'change one "id"')
        return tuple(calls)

    def tags(self, fields: Fields) -> tuple[str, ...]:
        found = {}
        for tag, site in fields.take_each("tags"):
            if isinstance(tag, str):
                found[tag] = site
            else:
                wrong_type(self.problems, site, tag, "a string")
        return tuple(found)

    def output(self, node: Node) -> Any:
        fields, parent = node.fields, node.parent
        if parent is None or (node.kind == "final" and parent.parent):
            return constants(fields, "output")
        if node.kind == "final":
            why = f"the machine gives its own output, not that of {node.label}"
            fields.ignore("output", why, "move it to the top of the chart")
        else:
            fields.ignore("output", f"{node.label} is not a final state")
        return None

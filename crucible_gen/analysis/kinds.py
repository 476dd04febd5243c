"""Whether each state has only what its kind allows: choices, finals, joins, regions."""

from __future__ import annotations

from collections.abc import Iterator

from ..diagnostics import Diagnostic, quote
from ..model import Chart, Join, Ref, State
from .faults import fault, label


def check_kinds(chart: Chart) -> Iterator[Diagnostic]:
    for state, _ in chart.root.walk():
        is_root = state is chart.root
        yield from state.faults
        if state.choice:
            yield from _choice(state)
            continue
        yield from _self_loops(state)
        yield from _result(state, is_root)
        if state.kind == "final":
            yield from _final(state)
        if state.kind == "parallel" and chart.semantics == "crucible":
            yield from _regions(state)
        if state.done_event is not None and (is_root or not state.children):
            yield _cannot_be_done(state, is_root)
        for join in state.joins:
            yield from _join(chart, join)
        if state.joins:
            yield from _join_ids(state)


def _choice(state: State) -> Iterator[Diagnostic]:
    name = quote(state.name)
    branches = [t for t in state.transitions if not t.events and not t.timer]
    others = [t for t in state.transitions if t.events or t.timer]
    has = {
        "transitions on events": any(not t.timer for t in others),
        "a timer": any(t.timer for t in others),
        "entry actions": state.entry,
        "exit actions": state.exit,
        "a done handler": state.done or state.done_event is not None,
        "invocations": state.invocations or state.joins,
        "children": state.children,
        "a result": state.output is not None or state.output_key or state.error,
        "the mark of a final state": state.kind == "final",
        "the mark of a history state": state.is_history,
    }
    if extras := [what for what, present in has.items() if present]:
        message = f"the choice {name} only routes, but has {' and '.join(extras)}"
        advice = (
            "move that to the states that it leads to, or make it an ordinary state"
        )
        site = others[0].site if others else state.site
        yield fault("choice-extra-keys", site, message, advice)
    if not branches:
        message, advice = f"the choice {name} has no branches", "give it at least one"
        yield fault("bad-choice", state.site, message, advice)
    elif all(branch.guard is not None for branch in branches):
        message = f"every branch of the choice {name} has a guard, so all may fail"
        advice = "add a last branch without a guard"
        yield fault("choice-no-default", state.site, message, advice)
    for branch in branches:
        if not branch.targets:
            message = f"this branch of the choice {name} leads nowhere"
            yield fault("bad-choice", branch.site, message, "give it a target")
        for link in branch.targets:
            if link.name == state.name:
                message = f"the choice {name} leads back to itself"
                advice = "name another state: a choice never stays active"
                yield fault("choice-self-loop", link.site, message, advice)
    defaults = [i for i, branch in enumerate(branches[:-1]) if branch.guard is None]
    if defaults:
        message = "this branch is never taken: the one before it has no guard"
        site, advice = branches[defaults[0] + 1].site, "put the default last"
        yield fault("ignored-key", site, message, advice, "warning")


def _self_loops(state: State) -> Iterator[Diagnostic]:
    for transition in state.transitions:
        for link in () if transition.events else transition.targets:
            if link.name == state.name:
                until = (
                    "while its guard holds" if transition.guard else "and has no guard"
                )
                message = (
                    f"this eventless transition leads back to {label(state)} {until}"
                )
                advice = (
                    "name another state; or, to repeat actions until a guard fails, "
                    "give it no target"
                )
                yield fault("always-self-loop", link.site, message, advice, "warning")


def _final(state: State) -> Iterator[Diagnostic]:
    if parts := [*state.transitions, *state.invocations, *state.joins]:
        what = "transitions" if state.transitions else "invocations"
        yield fault(
            "final-with-transitions",
            parts[0].site,
            f"the final state {quote(state.name)} has {what}",
            "move them to its parent, or do not make the state final",
            "warning",
        )


def _result(state: State, is_root: bool) -> Iterator[Diagnostic]:
    given = ["output"] * (state.output is not None)
    given += ["output_key"] * bool(state.output_key)
    advice = "move it to a final state, or make this one final"
    if given and state.kind != "final" and not is_root:
        message = f"{label(state)} has an output, but is not a final state"
        yield fault("output-without-final", state.site_of(given[0]), message, advice)
    elif len(given) > 1:
        message = f"{label(state)} has both an output and an output key"
        yield fault("conflicting-keys", state.site_of(given[1]), message, "remove one")
    if state.error and state.kind != "final":
        message = f"{label(state)} is marked as an error, but is not a final state"
        yield fault("error-without-final", state.site_of("error"), message, advice)


def _regions(state: State) -> Iterator[Diagnostic]:
    strays = [c for c in state.children if c.kind != "region" and not c.is_history]
    for child in strays[:1]:
        message = (
            f"{label(state)} is parallel, so it holds regions, "
            f"but {quote(child.name)} is a state"
        )
        advice = 'put each state in a region, or use the semantics "xstate"'
        yield fault("bad-region", child.site, message, advice)


def _cannot_be_done(state: State, is_root: bool) -> Diagnostic:
    if is_root:
        message = "a machine that is done takes no transition"
        advice = "use its done actions, or handle its end in the machine that starts it"
    else:
        message = f"{label(state)} has no children, so it never completes"
        advice = "move this to the parent of a final state"
    return fault("bad-done", state.site_of("done_event"), message, advice)


def _join(chart: Chart, join: Join) -> Iterator[Diagnostic]:
    for message, advice in _misshapen(chart, join):
        yield fault("bad-spawn-all", join.site, message, advice)
    seen: set[str] = set()
    for child in join.children:
        if not child.id:
            message = f"the child {quote(child.src.name)} of this join has no id"
            advice = "give it one: its result is reported under it"
            yield fault("bad-spawn-all", child.site, message, advice)
        elif child.id in seen:
            message = f"two children of this join have the id {quote(child.id)}"
            yield fault("duplicate-id", child.site, message, "change one")
        seen.add(child.id)
        if not child.machine:
            message = (
                f"{quote(child.src.name)} is a service, but a join starts machines"
            )
            advice = "make it a child machine, which may invoke the service"
            yield fault("bad-spawn-all", child.site, message, advice)
        if (child.on_done, child.on_error) != ("", ""):
            message = "a child of a join fires no events of its own"
            advice = "use those of the join"
            yield fault("ignored-key", child.site, message, advice, "warning")


def _misshapen(chart: Chart, join: Join) -> Iterator[tuple[str, str]]:
    count, need = len(join.children), join.need
    if not count:
        yield "this join has no children", "give it at least one child machine"
    if join.on_done == "":
        yield "this join has no done event", "name the event to fire once it is decided"
    if isinstance(need, Ref):
        if need.name in chart.expressions:
            yield "the guard of a join cannot be in CEL", "use a named guard"
    elif isinstance(need, int):
        if count and not 1 <= need <= count:
            message = f"this join waits for {quote(need)} of {count} children"
            yield message, f"write a number from 1 to {count}"
    elif need not in ("all", "any"):
        advice = 'write "all", "any", a number, or a reference to a guard'
        yield f"a join cannot wait for {quote(need)}", advice


def _join_ids(state: State) -> Iterator[Diagnostic]:
    seen = {invocation.id for invocation in state.invocations}
    for join in state.joins:
        if join.id and join.id in seen:
            message = f"{label(state)} starts two things with the id {quote(join.id)}"
            yield fault("duplicate-id", join.site, message, "change one")
        seen.add(join.id)

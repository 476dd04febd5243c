"""From properties to verdicts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from crucible_runtime import Name

from ..diagnostics import NOWHERE, quote
from ..explore import LIMIT, Exploration, explore
from ..explore.contexts import checked
from ..explore.stepper import Way
from ..loading import ChartLike, chart_of
from ..model import Chart
from ..names import Names
from ..simulation import run_scenario
from ..simulation.showing import leaves_text
from ..simulation.words import Lookup, refuse, state_word
from .kept import properties_of
from .liveness import Liveness, Stuck
from .properties import (
    Always,
    CanFinish,
    CanReach,
    Covered,
    Exclusive,
    Implies,
    Never,
    NoDeadlock,
    Property,
    Reachable,
    Settles,
    Situation,
)
from .results import Report, Result, Verdict

WILLING = "a guard that is not decided can go either way, each time that it is asked"
ENDING = "the guards of a loop within a step come to let it end"


def verify(
    chart: ChartLike,
    properties: Iterable[Property] = (),
    *,
    fixed_context: bool = False,
    context: Mapping[str, Any] | None = None,
    names: Names | None = None,
    limit: int = LIMIT,
    depth: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Report:
    """Check these and the chart's own; with none, that every state is reachable.

    That every step settles is always checked. With `fixed_context`, every instance starts
    with the chart's first context; `context` replaces some of its fields, and implies that.
    It stops at `limit` configurations or `depth` events. `progress` gets the number found.
    Raises `ChartError` for a state that the chart does not have.
    """
    if limit < 1 or (depth or 0) < 0:
        raise ValueError("limit is at least 1, and depth is not negative")
    chart, names = chart_of(chart), names or Names()
    kept, is_fixed = properties_of(checked(chart))
    resolver = _Resolver(chart, names)
    wanted = [resolver.resolve(each) for each in (*kept, *properties)] or [Reachable()]
    graph = explore(
        chart,
        fixed_context=fixed_context or is_fixed,
        context=context,
        avoided={s for p in wanted if isinstance(p, Reachable) for s in p.avoiding},
        limit=limit,
        depth=depth,
        progress=progress,
    )
    wanted.append(Settles())
    once = [each for i, each in enumerate(wanted) if each not in wanted[:i]]
    judge = _Judge(graph, names)
    return Report(tuple(map(judge.result, once)), graph, names)


class _Resolver:
    def __init__(self, chart: Chart, names: Names) -> None:
        states = [state for state, _ in chart.root.walk() if state.kind != "region"][1:]
        self._lookup = Lookup([state.name for state in states], names.states)
        self._histories = {state.name for state in states if state.is_history}
        self._site = chart.site

    def resolve(self, given: Property) -> Property:
        if not isinstance(given, Property):
            raise TypeError(f"this is not a property, such as Never('a'): {given!r}")
        site = self._site if given._site is NOWHERE else given._site

        def state(name: Name) -> Name:
            if (found := self._lookup.state(name, site)) in self._histories:
                message = f"{quote(name)} is a history state, which is never active"
                refuse("bad-property", site, message, "name an ordinary state")
            return found

        def states(names: Iterable[Name]) -> tuple[Name, ...]:
            listed = [names] if isinstance(names, str) else names
            return tuple(dict.fromkeys(map(state, listed)))

        match given:
            case Reachable(goal, avoiding=avoiding):
                goal = None if goal is None else state(goal)
                return replace(given, state=goal, avoiding=states(avoiding))
            case Never() | CanReach():
                return replace(given, state=state(given.state))
            case Implies():
                return replace(given, state=state(given.state), then=state(given.then))
            case Exclusive():
                if len(found := states(given.states)) < 2:
                    message = "it takes two states to exclude each other"
                    refuse("bad-property", site, message, "name another")
                return replace(given, states=found)
        return given


class _Judge:
    def __init__(self, graph: Exploration, names: Names) -> None:
        self._graph, self._names = graph, names
        self._liveness = Liveness(graph)
        self._unbroken: Verdict = "holds" if graph.is_complete else "unknown"

    def _word(self, state: Name) -> str:
        return state_word(self._names, state)

    def _leaves(self, node: int) -> str:
        return leaves_text(self._names, self._graph.configuration(node))

    def result(self, asked: Property) -> Result:
        graph, word = self._graph, self._word
        match asked:
            case Reachable():
                return self._reachable(asked)
            case Never(state):
                claim = f"{word(state)} is never entered"
                path = graph.path_to_state(state)
                return Result(
                    asked, claim, "fails" if path else self._unbroken, "", path
                )
            case Exclusive(states):
                tests = list(map(graph.tester, states))
                claim = f"{leaves_text(self._names, states)} exclude each other"
                bad = (n for n in graph.nodes if sum([test(n) for test in tests]) > 1)
                return self._invariant(asked, claim, next(bad, None), states)
            case Implies(state, then):
                first, second = graph.tester(state), graph.tester(then)
                bad = (n for n in graph.nodes if first(n) and not second(n))
                claim = f"{word(state)} implies {word(then)}"
                return self._invariant(asked, claim, next(bad, None), [state])
            case NoDeadlock():
                stuck = self._liveness.deadlock()
                return self._live(
                    asked, "there is no deadlock", stuck, "nothing leaves"
                )
            case CanFinish():
                stuck = self._liveness.finishing()
                claim = "it can always still finish"
                return self._live(asked, claim, stuck, "it cannot from")
            case CanReach(state):
                stuck = self._liveness.reaching(state)
                claim = f"it can always still reach {word(state)}"
                return self._live(asked, claim, stuck, "it cannot from")
            case Always():
                return self._always(asked)
            case Covered():
                return self._covered(asked)
            case Settles():
                return self._settles(asked)

    def _reachable(self, asked: Reachable) -> Result:
        graph, goal, avoiding = self._graph, asked.state, asked.avoiding
        claim = f"{'every state' if goal is None else self._word(goal)} is reachable"
        claim += f" avoiding {leaves_text(self._names, avoiding)}" * bool(avoiding)
        entered: set[Name] = set(() if avoiding else graph.entering)

        def is_wanted(way: Way) -> bool:
            entered.update(way.entered)
            return goal in way.entered

        edges, is_whole = None, graph.is_complete
        if avoiding or goal is not None:
            edges, is_whole = graph.search(is_wanted, avoiding=avoiding)
        if edges:
            return Result(asked, claim, "holds", _path=graph.path_along(edges))
        states = (
            [s for s in graph.states if s not in avoiding] if goal is None else [goal]
        )
        missed = tuple([state for state in states if state not in entered])
        if not missed:
            return Result(asked, claim, self._unbroken)
        detail = "never entered" if is_whole else "not entered so far"
        verdict: Verdict = "fails" if is_whole else "unknown"
        return Result(asked, claim, verdict, detail, states=missed)

    def _invariant(
        self, asked: Property, claim: str, node: int | None, states: Iterable[Name]
    ) -> Result:
        graph = self._graph
        if node is not None:
            detail = f"not in {self._leaves(node)}"
            return Result(asked, claim, "fails", detail, graph.path_to(node))
        idle = [s for s in states if not any(map(graph.tester(s), graph.nodes))]
        detail = f"but no step ends in {leaves_text(self._names, idle)}"
        is_empty = bool(idle) and graph.is_complete
        return Result(asked, claim, self._unbroken, detail * is_empty)

    def _live(self, asked: Property, claim: str, stuck: Stuck, why: str) -> Result:
        graph = self._graph
        if stuck.node is not None:
            detail = f"{why} {self._leaves(stuck.node)}"
            return Result(asked, claim, "fails", detail, graph.path_to(stuck.node))
        needs_guards = stuck.needs_guards and graph.is_complete
        return Result(asked, claim, self._unbroken, assumes=WILLING * needs_guards)

    def _always(self, asked: Always) -> Result:
        graph, depth = self._graph, asked.depth
        name = asked.name or getattr(asked.predicate, "__name__", "the predicate")
        claim = name + ("" if depth is None else f" within {depth:,} events")
        is_whole = not graph.is_open(0)
        for node in graph.nodes:
            if depth is not None and graph.depths[node] > depth:
                break
            facts = graph.configuration(node), graph.active(node), graph.is_done(node)
            if not asked.predicate(Situation(*facts)):
                return self._invariant(asked, claim, node, ())
            is_whole &= graph.depths[node] == depth or not graph.is_open(node)
        return Result(asked, claim, "holds" if is_whole else "unknown")

    def _covered(self, asked: Covered) -> Result:
        graph, names = self._graph, self._names
        frames = [
            frame
            for each in asked.scenarios
            for frame in run_scenario(
                graph.chart, each, names=names, context=graph.context
            ).run.frames
        ]
        entered = {state for frame in frames for state in frame.entered}
        taken = {transition for frame in frames for transition in frame.taken}
        reachable = [state for state in graph.states if state in graph.entering]
        states = tuple([state for state in reachable if state not in entered])
        transitions = tuple([each for each in graph.taking if each not in taken])
        detail = (
            f"they enter {len(reachable) - len(states):,} of {len(reachable):,} states, "
            f"and take {len(graph.taking) - len(transitions):,} of "
            f"{len(graph.taking):,} transitions"
        )
        verdict: Verdict = "fails" if states or transitions else self._unbroken
        claim = "the scenarios cover all that is reachable"
        return Result(asked, claim, verdict, detail, None, "", states, transitions)

    def _settles(self, asked: Settles) -> Result:
        graph, claim = self._graph, "every step settles"
        if path := graph.trouble("overflows"):
            return Result(asked, claim, "fails", "the last of these overflows", path)
        if graph.is_complete and (path := graph.trouble("repeats")):
            detail = "the last of these goes round for as long as they do not"
            return Result(asked, claim, "holds", detail, path, ENDING)
        if graph.is_complete and not graph.size:
            detail = "the chart's own code raises at the start, with this context"
            return Result(asked, claim, "fails", detail)
        return Result(asked, claim, self._unbroken)

"""From a guard to a test, leaving out what the active state already decides."""

from __future__ import annotations

from collections.abc import Iterator

from crucible_runtime.topology import Node

from ..analysis.wording import describe
from ..diagnostics import quote
from ..model import (
    AllOf,
    AnyOf,
    Code,
    Comparison,
    Field,
    Guard,
    Holds,
    InState,
    Membership,
    Named,
    Not,
    Operand,
    Transition,
)
from .plan import (
    CallGuard,
    Compiled,
    Evaluate,
    Flag,
    InLane,
    Judge,
    Junction,
    Negation,
    Subject,
    Test,
)
from .trail import Trail
from .tree import Tree, is_active


def lower_guard(tree: Tree, guard: Guard, focus: Node, subject: Subject) -> Test:
    """`focus` is known to be active."""
    match guard:
        case Named(ref):
            return CallGuard(ref, subject)
        case Comparison(first, _, second):
            return Evaluate(guard, subject, _durations(tree, first, second))
        case Membership(first):
            return Evaluate(guard, subject, _durations(tree, first))
        case InState(state):
            return _in_state(tree, tree.resolve(state), focus)
        case Holds(code):
            return _holds(tree, code, focus)
        case Not(term):
            return negate(lower_guard(tree, term, focus, subject))
        case AllOf(terms) | AnyOf(terms):
            tests = [lower_guard(tree, term, focus, subject) for term in terms]
            return _join(tests, decisive=isinstance(guard, AnyOf))


def _holds(tree: Tree, code: Code, focus: Node) -> Test:
    from ..analysis.codes import Opaque
    from ..datamodel import Inline

    found = tree.codes.condition(code)
    if isinstance(found, Opaque):
        return CallGuard(found.ref, "context")
    if isinstance(found, Inline):
        return (
            bool(found.value) if found.is_constant else Compiled(found.text, found.uses)
        )
    return lower_guard(tree, found, focus, "context")


def judged(trail: Trail, transition: Transition, test: Test) -> Test:
    """Under `scxml` a condition that fails is false, so it is tried before it is used."""
    guard = transition.guard
    where = f"the condition {quote(describe(guard))}" if guard else "a transition"
    if transition.targets and not trail.tables.tree.targets(transition):
        failure = Compiled('sx.refuse("its target is not a state")', frozenset())
        test = _join([test, failure], decisive=False)
    if not any(isinstance(x, (CallGuard, Evaluate, Compiled)) for x in leaves(test)):
        return test
    prepare(trail, test)
    trail.execute(Judge(test, where), "queue")
    return Flag("holds")


def _durations(tree: Tree, *operands: Operand) -> tuple[Field, ...]:
    fields = [operand for operand in operands if isinstance(operand, Field)]
    return tuple(field for field in fields if tree.is_duration(field.path))


def negate(test: Test) -> Test:
    if isinstance(test, bool):
        return not test
    return test.term if isinstance(test, Negation) else Negation(test)


def _join(tests: list[Test], *, decisive: bool) -> Test:
    """`or` is decided by True and `and` by False. Guards before the decider still run."""
    word, kept = "or" if decisive else "and", list[Test]()
    for test in tests:
        if test is decisive and all(
            isinstance(t, InLane) for k in kept for t in leaves(k)
        ):
            return decisive
        if isinstance(test, Junction) and test.word == word:
            kept += test.terms
        elif test is not (not decisive):
            kept.append(test)
        if kept and kept[-1] is decisive:
            break
    if len(kept) < 2:
        return kept[0] if kept else not decisive
    return Junction("or" if decisive else "and", kept)


def _in_state(tree: Tree, node: Node, focus: Node) -> Test:
    known = is_active(node, focus)
    if known is not None:
        return known
    tests: list[Test] = []
    while not node.holds(focus):  # one test for each lane on the way down to it
        if (node.first, node.last) != (1, len(node.lane.stops)):
            tests.insert(0, InLane(node))
        node = tree.parent(node.lane.root)
    return _join(tests, decisive=False)


def leaves(test: Test) -> Iterator[Test]:
    if isinstance(test, Junction):
        for term in test.terms:
            yield from leaves(term)
    elif isinstance(test, Negation):
        yield from leaves(test.term)
    else:
        yield test


def split(test: Test) -> list[Test]:
    """A conjunction as its terms, if that tells which of its named guards were reached."""
    if not isinstance(test, Junction) or test.word != "and" or len(test.terms) > 4:
        return [test]
    terms = [list(leaves(term)) for term in test.terms]
    if any(isinstance(leaf, CallGuard) for term in terms for leaf in term[1:]):
        return [test]
    if any(isinstance(term[0], bool) for term in terms):
        return [test]
    return test.terms if any(isinstance(t[0], CallGuard) for t in terms[1:]) else [test]


def prepare(trail: Trail, test: Test) -> None:
    """See to it that the trace will name just the guards that a test calls."""
    first, *rest = leaves(test)
    if isinstance(first, CallGuard):
        trail.note("guards", first.ref.name)
    for leaf in rest:
        if isinstance(leaf, CallGuard):
            trail.flush_notes()
            trail.change("log")
            leaf.move = trail.tables.move((("guards", (leaf.ref.name,)),))

"""States, transitions and what they run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from crucible_runtime import Name
from crucible_runtime.topology import Kind

from ..diagnostics import Diagnostic, Site
from .content import Block, Datum, Payload, Session
from .guards import AllOf, Guard, Named
from .references import EMPTY, Link, Part, Ref


@dataclass(frozen=True, slots=True)
class Descriptor:
    """The events that a transition is for.

    One name; or with `prefix`, that name and all that go on from it after a dot, which is
    written `name.*`. The empty prefix is every event.
    """

    name: Name
    prefix: bool = False

    @property
    def is_wildcard(self) -> bool:
        return self.prefix and self.name == ""


@dataclass(frozen=True, slots=True)
class Timer:
    """While the source is active, `event` is fired after `delay` nanoseconds.

    A reference is a behavior of the kind `delay`, which is asked each time on entry.
    """

    delay: int | Ref
    event: Name


@dataclass(frozen=True, slots=True)
class Transition(Part):
    events: tuple[Descriptor, ...] = ()
    """None at all for an eventless transition."""
    targets: tuple[Link, ...] = ()
    guards: tuple[Ref, ...] = ()
    condition: Guard | None = None
    """Tested after `guards`."""
    block: Block = ()
    timer: Timer | None = None
    reenter: bool = False
    """Under `scxml`: its type is external."""
    forbidden: bool = False

    @property
    def guard(self) -> Guard | None:
        """`guards` and `condition` as one expression."""
        terms: list[Guard] = [Named(ref) for ref in self.guards]
        terms += [] if self.condition is None else [self.condition]
        return AllOf(tuple(terms)) if len(terms) > 1 else terms[0] if terms else None


@dataclass(frozen=True, slots=True)
class Invocation(Part):
    """A service, or a child machine, that runs while its state is active."""

    src: Ref
    machine: bool = False
    id: str = ""
    input: Mapping[str, Any] = EMPTY
    on_done: Name = ""
    on_error: Name = ""
    system_id: str = ""


@dataclass(frozen=True, slots=True)
class Join(Part):
    """Child machines that start together, and one event for what comes of them."""

    children: tuple[Invocation, ...]
    """Each has an `id`. Their own events are not used."""
    need: Literal["all", "any"] | int | Ref = "all"
    """How many must be done; or a guard, asked after each child ends."""
    on_done: Name = ""
    on_error: Name = ""
    """For the first failure. Without it, failures are only counted."""
    cancel: bool = True
    """Whether the others are stopped once it is decided."""
    id: str = ""


@dataclass(frozen=True, slots=True)
class State(Part):
    """A node of the chart's tree; the root is one too.

    `name` identifies it in the whole chart and in every result, so a format whose keys
    repeat uses the path. The exception is the kind `region`: the IR's regions, which are
    not states, appear in no result and are named only within their parent.
    """

    name: Name
    kind: Kind = "atomic"
    children: tuple[State, ...] = ()
    initial: tuple[Link, ...] = ()
    """Where default entry leads; for a history state, while nothing is recorded."""
    transitions: tuple[Transition, ...] = ()
    entry: Block = ()
    exit: Block = ()
    done: Block = ()
    invocations: tuple[Invocation, ...] = ()
    tags: tuple[str, ...] = ()
    requires: tuple[Ref, ...] = ()
    """Guards that `assay` holds a context to."""
    joins: tuple[Join, ...] = ()
    done_event: Name | None = None
    """Raised when it completes, after `done`. Under `xstate` there is always one."""
    choice: bool = False
    """It only routes, by its eventless transitions, and never stays active."""
    output: Any = None
    """What a final state, or the root, gives as the result: JSON values."""
    output_key: str = ""
    """Or the part of the context that is the result, by a dotted path."""
    error: bool = False
    """A final state that stands for failure."""
    data: tuple[Datum, ...] = ()
    """This and the next three are only for the semantics `scxml`."""
    initial_block: Block = ()
    """Run after `entry`, when it is entered by `initial`. A history state has one too."""
    done_data: Payload | None = None
    """Of a final state: the data of its parent's done event, or the machine's output."""
    sessions: tuple[Session, ...] = ()
    sites: Mapping[str, Site] = field(default=EMPTY, compare=False, repr=False)
    """Where the fields that have no site of their own were written, by their names."""
    faults: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    """What was wrong in the way that it was written. The checks report them."""

    def site_of(self, name: str) -> Site:
        return self.sites.get(name, self.site)

    @property
    def is_history(self) -> bool:
        return self.kind in ("shallow", "deep")

    def own_blocks(self) -> list[Block]:
        """All but those of its transitions."""
        blocks = [self.entry, self.exit, self.done]
        if self.initial_block or self.sessions:
            blocks += [self.initial_block, *[s.finalize or () for s in self.sessions]]
        return blocks

    def blocks(self) -> Iterator[Block]:
        yield from self.own_blocks()
        for transition in self.transitions:
            yield transition.block

    def walk(self) -> Iterator[tuple[State, int]]:
        """This state and all beneath it, in document order, with their parents' places."""
        stack, index = [(self, 0)], 0
        while stack:
            state, parent = stack.pop()
            yield state, parent
            stack += [(child, index) for child in reversed(state.children)]
            index += 1

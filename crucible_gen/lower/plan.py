"""The plan of a module: its tables, and its functions as trees of small operations.

Everything is decided by the time that a plan exists; `emit` only prints it. Operations
act on the variables of a step: `context`, `config`, `history`, `effects`, `log` and
`queue`. States are the runtime's `Node`s.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from crucible_runtime import Name
from crucible_runtime.blueprint import EdgeRow, Trait
from crucible_runtime.cascades import Moment
from crucible_runtime.effects import WireEffect
from crucible_runtime.rows import Trigger
from crucible_runtime.topology import Node

from ..analysis.behaviors import Signature
from ..model import (
    Block,
    Comparison,
    Datum,
    Field,
    Membership,
    Payload,
    Raise,
    Ref,
    Session,
)

if TYPE_CHECKING:
    from ..analysis.codes import Codes
    from ..cel.compiled import Lowered

Subject: TypeAlias = Literal["context", "seen"]
"""What a guard is given. `seen` is the context from before any region moved."""

Notes: TypeAlias = tuple[tuple[str, tuple[Any, ...]], ...]
"""The fields of one `Move`."""


@dataclass(slots=True)
class CallGuard:
    ref: Ref
    subject: Subject
    move: int | None = None
    """To be logged first, if short circuits make it uncertain that the call is reached."""


@dataclass(slots=True)
class Evaluate:
    expression: Comparison | Membership
    subject: Subject
    durations: tuple[Field, ...] = ()
    """The operands that the schema calls durations. As JSON, those are nanoseconds."""


@dataclass(slots=True)
class Compiled:
    """A condition of SCXML's data model, as Python."""

    text: str
    uses: frozenset[str]


@dataclass(slots=True)
class InLane:
    """Whether a state is active, given that its lane is."""

    node: Node


@dataclass(slots=True)
class Recorded:
    """Whether a state of an owner's own lane was active when the owner was last exited."""

    owner: Node
    node: Node


@dataclass(slots=True)
class IsComplete:
    node: Node


@dataclass(slots=True)
class Flag:
    """A fact about the regions that were offered the event.

    `taken` and `final` are variables; the next three read the status of the last offer.
    `holds` is the verdict of a `Judge`, and `queue` whether anything is in that.
    """

    name: Literal[
        "taken", "final", "handled", "completing", "escaped", "holds", "queue"
    ]


@dataclass(slots=True)
class Junction:
    word: Literal["and", "or"]
    terms: list[Test]


@dataclass(slots=True)
class Negation:
    term: Test


Test: TypeAlias = (
    CallGuard
    | Evaluate
    | Compiled
    | InLane
    | Recorded
    | IsComplete
    | Flag
    | Junction
    | Negation
    | bool
)


@dataclass(slots=True)
class Branch:
    test: Test
    then: list[Op]
    otherwise: list[Op] = field(default_factory=list)


@dataclass(slots=True)
class Produce:
    """Call an action, or give a row of the table of built-in effects.

    The effect goes into the list `effects` if `listed`, and else waits for `Commit`.
    """

    source: Ref | int
    listed: bool = False
    timer: int | None = None
    """The row of a timer's effect. `source` is then the behavior that gives its delay."""


@dataclass(slots=True)
class Spill:
    """Move effects that were waiting into the list after all."""

    effects: tuple[Produce, ...]


@dataclass(slots=True)
class Reduce:
    ref: Ref


@dataclass(slots=True)
class Perform:
    """Call an action that may turn out to be an assign, when it is bound."""

    ref: Ref


@dataclass(slots=True)
class Note:
    move: int


@dataclass(slots=True)
class Enqueue:
    events: tuple[Raise, ...]


@dataclass(slots=True)
class Announce:
    """Raise a complete state's done event, with the output of its active final state."""

    node: Node


@dataclass(slots=True)
class SetFlag:
    name: Literal["taken", "final"]


@dataclass(slots=True)
class Place:
    """Put `bits` in a region's part of `config`, or with no `lane`, in all of it."""

    bits: int
    lane: Node | None = None
    replaces: int | None = None
    """What that part holds now, if it is known."""


@dataclass(slots=True)
class Record:
    owner: Node
    value: int


@dataclass(slots=True)
class Recall:
    history: Node


@dataclass(slots=True)
class Leave:
    """Exit whatever is active beneath a state."""

    container: Node


@dataclass(slots=True)
class Enter:
    """Enter whatever `config` has active beneath a state."""

    container: Node


@dataclass(slots=True)
class OfferTo:
    """Offer the event to a region through its table."""

    region: Node
    trigger: Trigger


@dataclass(slots=True)
class Commit:
    """Store what changed in the instance, and return the step."""

    changed: frozenset[str]
    config: int | None
    stop: Node | None
    """The active stop of the top lane, if it is known."""
    effects: tuple[Produce, ...]
    step: int | None = None
    """A row of the table of steps, when the whole path is known."""
    move: int | None = None
    """The only move, when the path is known but its two ends are not."""
    wide: tuple[str, ...] = ()
    """Those of `config` and `history` that can be over 256."""


@dataclass(slots=True)
class Settle:
    """Hand the step to the run-to-completion loop."""

    changed: frozenset[str]
    config: int | None
    move: int | None
    """The only move so far, if the log is not in use."""
    raised: tuple[Raise, ...]
    """The queue, if it is not in use."""
    turns: int
    """The microsteps that the function has taken itself."""
    edge: int | None = None
    """One that has been selected, for the loop to take first."""
    is_stable: bool = False
    """The eventless transitions have just been tried, so the queue is next."""


@dataclass(slots=True)
class Chosen:
    """Return from a choice, with an edge or none."""

    edge: int | None


@dataclass(slots=True)
class Refuse:
    logged: bool
    move: int | None = None
    falls_back: bool = False
    """A shared ancestor's row gets the event first."""
    queued: bool = False
    """A condition may have put an error in the queue."""


@dataclass(slots=True)
class Report:
    """Return from an offer. See `crucible_runtime.rows.Offer` for the status."""

    status: int | Literal["regions", "escaped", "above"]


@dataclass(slots=True)
class Attempt:
    """Run a block. Here and in all of `Content`, a failure is an event that says `where`."""

    block: Block
    where: str


@dataclass(slots=True)
class Judge:
    test: Test
    where: str


@dataclass(slots=True)
class Declare:
    """Give variables their first values, unless the context came with them."""

    data: tuple[Datum, ...]
    reserved: tuple[str, ...] = ()
    """Those that are only created now, to be bound late."""
    is_late: bool = False


@dataclass(slots=True)
class Conclude:
    """Raise a done event with a final state's data; with no event, keep it as the output."""

    payload: Payload
    event: Name | None
    where: str


@dataclass(slots=True)
class Invoke:
    state: str
    index: int
    session: Session
    where: str


@dataclass(slots=True)
class Finalize:
    state: str
    index: int
    session: Session
    where: str


@dataclass(slots=True)
class Dismiss:
    """Stop what a state has invoked."""

    state: str


Content: TypeAlias = Attempt | Judge | Declare | Conclude | Invoke | Finalize | Dismiss
"""What only `scxml` has."""

Op: TypeAlias = (
    Branch
    | Content
    | Produce
    | Spill
    | Reduce
    | Perform
    | Note
    | Enqueue
    | Announce
    | SetFlag
    | Place
    | Record
    | Recall
    | Leave
    | Enter
    | OfferTo
    | Commit
    | Settle
    | Chosen
    | Refuse
    | Report
)


@dataclass(slots=True)
class Handler:
    """A whole step. Without `ops` it is just the row `step` of the table of steps."""

    scope: Node
    trigger: Trigger
    ops: list[Op]
    step: int | None = None
    constant: bool = False
    """Its result depends on the leaf and the event alone, so it can be remembered."""


@dataclass(slots=True)
class Offer:
    scope: Node
    trigger: Trigger
    ops: list[Op]


@dataclass(slots=True)
class Phase:
    scope: Node
    moment: Moment
    ops: list[Op]
    move: int
    row: int
    """Of the state, or for an `action` of the edge."""


@dataclass(slots=True)
class Choice:
    """Which of a state's own edges a trigger selects."""

    scope: Node
    trigger: Trigger
    ops: list[Op]
    edge: int | None = None
    """The only one that it tries, if the runtime puts the state's choices together."""


Procedure: TypeAlias = Handler | Offer | Phase | Choice


@dataclass(slots=True)
class StepRow:
    """In a shared state's row, 0 stands for the configuration that the step began in."""

    before: Node
    event: Name
    after: int
    move: int
    effects: tuple[int, ...]


@dataclass(slots=True)
class StateRow:
    node: Node
    starts: list[int]
    stops: list[int]
    requires: tuple[Ref, ...]
    delays: list[tuple[int, Ref]]


@dataclass(slots=True)
class Plan:
    states: list[StateRow]
    events: list[Name]
    behaviors: list[Signature]
    effects: list[WireEffect]
    effect_rows: dict[str, int]
    """By an effect's `repr`."""
    moves: list[Notes]
    steps: list[StepRow]
    edges: list[EdgeRow]
    procedures: list[Procedure]
    expressions: dict[tuple[str, str], Lowered]
    """The guards and assigns that are written in CEL, by kind and name."""
    codes: Codes | None
    """Under `scxml`, what the chart's own code turns into."""
    traits: tuple[Trait, ...]

"""Charts in which features meet that no corpus has, each with moves and its known end.

Frozen journals replay on them, so add a story in place of changing one.
"""

import json
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from functools import cache
from typing import Any

import crucible_gen
import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    cel,
    final,
    forge,
    history,
    invoke,
    invoke_actor,
    on,
    ref,
    region,
    send_parent,
    send_to,
    spawn,
    spawn_all,
    state,
    stop_actor,
)

SECOND = timedelta(seconds=1)
CARD = "4111-1111-1111-1111"


@dataclass(frozen=True)
class Story:
    machine: Any
    moves: list
    """Each is a span of time, an event, or the arguments of `send`."""
    configuration: tuple
    context: Any
    tags: frozenset = frozenset()
    effects: list = field(default_factory=list)
    options: dict = field(default_factory=dict)

    def play(self, run):
        """Yields at the start, and after each move."""
        yield
        for move in self.moves:
            if isinstance(move, timedelta):
                run.advance(move)
            else:
                event, data, to = (
                    *((move,) if type(move) is str else move),
                    None,
                    None,
                )[:3]
                run.send(event, data, to=to)
            yield


def noting(what):
    return rt.assign(lambda c, e: {**c, "notes": [*c["notes"], what(e)]})


def player(semantics):
    """Tags, deep and shallow history, regions and timers."""
    chart = forge(
        "player",
        state(
            "on",
            state(
                "playing",
                region(
                    "speed",
                    state("slow", on("faster", to="fast")),
                    state(
                        "fast", after(5 * SECOND, to="slow", do="say"), tags="hurried"
                    ),
                ),
                region(
                    "sound",
                    state("loud", on("mute", to="quiet")),
                    state("quiet", tags="muted"),
                ),
                tags="busy",
            ),
            history("exactly", deep=True),
            history("roughly"),
            on("off", to="off"),
        ),
        state(
            "off", on("resume", to="exactly"), on("replay", to="roughly"), tags="idle"
        ),
        first_context={},
        semantics=semantics,
    )
    moves = ["mute", "off", "replay", "faster", 3 * SECOND, "off", 9 * SECOND, "resume"]
    moves += [4 * SECOND, "mute", SECOND, "faster", "off", "resume"]
    machine = chart.quench({"say": lambda c, e: "slowed"})
    tags = frozenset({"busy", "hurried", "muted"})
    return Story(machine, moves, ("fast", "quiet"), {}, tags, ["slowed"])


@dataclass(frozen=True)
class Bill:
    subtotal: int = 5000
    tip: int = 0
    card: str = CARD
    fees: frozenset[str] = frozenset({"table", "cork", "cover", "late"})
    paid: Decimal = Decimal(0)


@dataclass(frozen=True)
class Charged:
    amount: Decimal


def bill():
    """CEL over a typed context with a set and a sensitive field, and a service."""
    chart = forge(
        "bill",
        state(
            "open",
            on("round_up", assign=cel("{'tip': tip + 500}")),
            on("pay", to="paying", when=cel("subtotal + tip >= 6000")),
        ),
        state(
            "paying",
            invoke("charge", on_done="charged", on_error="declined"),
            on("charged", to="paid", assign="keep"),
            on("declined", to="open", do="complain"),
        ),
        final("paid", entry="announce"),
        context=Bill,
        events={"charged": Charged},
        sensitive="card",
    )

    def charge(context, input):
        if context.tip < 1500:
            raise ValueError(f"declined: {context.card}")
        return Charged(Decimal("65.00"))

    machine = chart.quench(
        {
            "charge": charge,
            "keep": lambda c, e: Bill(tip=c.tip, paid=e.data.amount),
            "complain": lambda c, e: rt.Event("complaint", c.tip),
            "announce": lambda c, e: Charged(c.paid),
        }
    )
    moves = ["pay", "round_up", "pay", "round_up", "pay", "round_up", "pay"]
    end = Bill(tip=1500, paid=Decimal("65.00"))
    effects = [rt.Event("complaint", 1000), Charged(Decimal("65.00"))]
    return Story(machine, moves, ("paid",), end, effects=effects)


def cook(semantics):
    return forge(
        "cook",
        state(
            "cooking",
            on("stir", assign="count", do=send_parent("stirred")),
            on("plate", to="plated"),
            on("burn", to="burnt"),
            on("drop", do="drop"),
            after(60 * SECOND, to="plated"),
        ),
        final("plated", output_key="n"),
        final("burnt", error=True, output_key="n"),
        first_context={"n": 0},
        semantics=semantics,
    ).quench({"count": lambda c, e: {"n": c["n"] + 1}, "drop": lambda c, e: 1 / 0})


def banquet(semantics, of_cooks):
    """Joins by a guard and by count, whose children end one step after another."""
    cooks = [invoke_actor("cook", id=id, input={"n": n}) for n, id in enumerate("abc")]
    chart = forge(
        "banquet",
        state(
            "starters",
            spawn_all(*cooks, join=ref("enough"), on_done="served"),
            on("served", to="mains", assign="note"),
        ),
        state(
            "mains",
            spawn_all(*cooks, join=2, on_done="served"),
            on("served", to="sweets", assign="note"),
        ),
        state(
            "sweets",
            spawn_all(*cooks, on_done="served", on_error="ruined"),
            on("ruined", to="over", assign="blame"),
        ),
        final("over"),
        first_context={"notes": []},
        semantics=semantics,
    )
    machine = chart.quench(
        {
            "enough": lambda c, e: sum(e.data["done"].values()) >= 3,
            "note": noting(lambda e: [e.data["done"], list(e.data["failed"])]),
            "blame": noting(lambda e: [e.data.done, e.data.failed["a"].output]),
        }
    )
    moves = [("plate", None, "c"), ("stir", None, "a"), ("plate", None, "a")]
    moves += [("burn", None, "b"), 30 * SECOND, ("plate", None, "c"), 30 * SECOND]
    moves += [("plate", None, "b"), ("burn", None, "a")]
    notes = [[{"c": 2, "a": 1}, []], [{"c": 2, "a": 0}, ["b"]], [{"b": 1}, 0]]
    options = {"actors": {"cook": cook(of_cooks)}}
    return Story(machine, moves, ("over",), {"notes": notes}, options=options)


def kitchen(semantics, of_cooks):
    """Spawned children with no id or a system id, restarted after a wait."""
    chart = forge(
        "kitchen",
        state(
            "open",
            on("hire", do=spawn("cook", on_done="left")),
            on(
                "appoint", do=spawn("cook", id="chef", system_id="head", on_done="left")
            ),
            on("ask", do=send_to(system_id="head", event="stir")),
            on("dismiss", do=stop_actor("cook#2")),
            on("stirred", assign="note"),
            on("left", assign="note"),
        ),
        first_context={"notes": []},
        semantics=semantics,
    )
    machine = chart.quench({"note": noting(lambda e: [e.name, e.data])})
    moves = [
        "hire",
        SECOND,
        "hire",
        "appoint",
        "ask",
        "dismiss",
        ("drop", None, "head"),
    ]
    moves += [2 * SECOND, ("drop", None, "head"), 3 * SECOND, SECOND, "ask", "hire"]
    moves += [("plate", None, "cook#3"), 2 * 60 * SECOND]
    notes = [["stirred", None]] * 2 + [["left", 0], ["left", 0], ["left", 1]]
    supervisor = rt.Supervisor({"cook": rt.Backoff(2, 2 * SECOND, 60 * SECOND)})
    options = {"actors": {"cook": cook(of_cooks)}, "supervisor": supervisor}
    return Story(machine, moves, ("open",), {"notes": notes}, options=options)


PARLOUR = """<scxml name="parlour" datamodel="ecmascript" binding="late">
  <datamodel><data id="notes" expr="[]"/><data id="count" expr="0"/></datamodel>
  <state id="talking">
    <datamodel><data id="sent"/></datamodel>
    <invoke id="echo" autoforward="true"><param name="n" expr="10"/>
      <content><scxml name="echo"><datamodel><data id="n" expr="0"/></datamodel>
        <state id="up"><transition event="say"><assign location="n" expr="n + 1"/>
            <send event="said" target="#_parent" delay="2s" namelist="n"/></transition>
          <transition event="bye" target="end"/></state>
        <final id="end"><donedata><param name="n" expr="n"/></donedata></final>
      </scxml></content>
      <finalize><assign location="count" expr="count + 1"/></finalize></invoke>
    <invoke id="chef" type="cook"/>
    <transition event="remind"><send event="late" delay="5s" idlocation="sent"/></transition>
    <transition event="never"><cancel sendidexpr="sent"/></transition>
    <transition event="ask"><send event="stir" target="#_chef"/></transition>
    <transition event="said late stirred">
      <assign location="notes" expr="[...notes, [_event.name, _event.data]]"/></transition>
    <transition event="done.invoke.echo" target="quiet"><log expr="_event.data.n"/></transition>
  </state><final id="quiet"/></scxml>"""


def parlour(of_cooks):
    """SCXML that invokes its own kind and another, with delayed and cancelled sends."""
    moves = [
        "say",
        SECOND,
        "remind",
        "never",
        "remind",
        "ask",
        SECOND,
        9 * SECOND,
        "bye",
    ]
    notes = [["stirred", None], ["said", {"n": 11}], ["late", None]]
    end = {"notes": notes, "count": 2, "sent": "send.2", "_serial": 2}
    return Story(
        crucible_gen.loads(PARLOUR).quench({"cook": cook(of_cooks)}),
        moves,
        ("quiet",),
        end,
        effects=[rt.Logged(message=11)],
    )


def office():
    """XState's JSON, with tags, that invokes an SCXML child and sends to it."""
    child = """<scxml name="clerk"><datamodel><data id="n" expr="0"/></datamodel>
      <state id="a"><onentry><send event="tock" delay="3s"/></onentry>
        <transition event="tock" cond="n == 2" target="z"/>
        <transition event="tock" target="a"><assign location="n" expr="n + 1"/></transition>
      </state><final id="z"><donedata><param name="n" expr="n"/></donedata></final></scxml>"""
    done = {"target": "closed", "actions": "note"}
    states = {
        "open": {"tags": ["staffed"], "invoke": {"src": "clerk", "onDone": done}},
        "closed": {"tags": ["dark"], "after": {"60000": "open"}},
    }
    chart = {
        "id": "office",
        "initial": "open",
        "context": {"notes": []},
        "states": states,
    }
    machine = crucible_gen.loads(json.dumps(chart)).quench(
        {"note": noting(lambda e: e.data)}
    )
    options = {"actors": {"clerk": crucible_gen.loads(child).quench()}}
    moves = [4 * SECOND, 5 * SECOND, 61 * SECOND, 8 * SECOND]
    end = {"notes": [{"n": 2}] * 2}
    return Story(machine, moves, ("closed",), end, frozenset({"dark"}), options=options)


def inquest():
    """It keeps the text of its children's errors, and of a join's."""
    cooks = [invoke_actor("cook", id=id) for id in "ab"]
    chart = forge(
        "inquest",
        state(
            "one",
            invoke_actor("cook", id="a", on_error="failed"),
            on("failed", to="two", assign="note"),
        ),
        state(
            "two",
            spawn_all(*cooks, on_done="served", on_error="failed"),
            on("failed", to="three", assign="note"),
        ),
        state(
            "three",
            spawn_all(*cooks, join=1, on_done="served"),
            on("served", to="over", assign="list"),
        ),
        final("over"),
        first_context={"notes": []},
    )
    machine = chart.quench(
        {
            "note": noting(lambda e: [str(e.data), getattr(e.data, "reason", None)]),
            "list": noting(lambda e: [str(e.data["failed"]["a"]), None]),
        }
    )
    moves = [(event, None, "a") for event in ("drop", "drop", "burn")]
    moves.append(("plate", None, "b"))
    options = {"actors": {"cook": cook("crucible")}}
    return Story(machine, moves, ("over",), None, options=options)


COMPLAINTS = """<scxml name="complaints"><datamodel><data id="notes" expr="[]"/></datamodel>
  <state id="top">
    <transition event="error"><log expr="_event.data"/>
      <assign location="notes" expr="notes + [%s]"/></transition>
    <state id="idle">
      <transition event="divide"><log expr="1 / 0"/></transition>
      <transition event="write"><send event="hello" target="#_parent"/></transition>
      <transition event="fetch" target="fetching"/></state>
    <state id="fetching"><invoke id="x" type="fetch"/>
      <transition event="error.platform.x" target="hiring">
        <assign location="notes" expr="notes + [_event.data]"/></transition></state>
    <state id="hiring"><invoke id="a" type="cook"/></state>
  </state></scxml>"""


def complaints(kept):
    """SCXML that keeps and logs every kind of error."""
    behaviors = {"fetch": lambda context, input: {}["page"], "cook": cook("crucible")}
    machine = crucible_gen.loads(COMPLAINTS % kept).quench(behaviors)
    moves = ["divide", "write", "fetch", ("drop", None, "a")]
    return Story(machine, moves, ("hiring",), None, effects=None)


STORIES = {
    "player-crucible": lambda: player("crucible"),
    "player-xstate": lambda: player("xstate"),
    "player-scxml": lambda: player("scxml"),
    "bill": bill,
    "banquet-crucible": lambda: banquet("crucible", "xstate"),
    "banquet-xstate": lambda: banquet("xstate", "crucible"),
    "kitchen-crucible": lambda: kitchen("crucible", "xstate"),
    "kitchen-xstate": lambda: kitchen("xstate", "crucible"),
    "parlour-crucible": lambda: parlour("crucible"),
    "parlour-xstate": lambda: parlour("xstate"),
    "office": office,
    "inquest": inquest,
    "complaints-data": lambda: complaints("_event.data"),
    "complaints-events": lambda: complaints("_event"),
}
"""A story's `context` or `effects` is None where it holds the wording of errors."""


@cache
def story_of(name):
    return STORIES[name]()

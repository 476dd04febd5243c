"""Changes in what a state does, for a state that both charts have."""

from __future__ import annotations

from itertools import zip_longest
from typing import Any

from .blocks import compare_blocks
from .changes import listed
from .findings import Harm, Place
from .meaning import Json
from .outline import Node
from .transitions import compare_transitions

_PLAIN = {
    "ownedBy": ("metadata_changed", Harm.NONE, "has another owner"),
    "requires": ("requirements_changed", Harm.NONE, "has other requirements"),
    "doneEvent": ("done_event_changed", Harm.REPLAY, "has another done event"),
    "output": ("output_changed", Harm.REPLAY, "has another output"),
    "outputKey": ("output_changed", Harm.REPLAY, "takes its output from another key"),
    "doneData": ("output_changed", Harm.REPLAY, "has other <donedata>"),
    "isError": ("output_changed", Harm.REPLAY, "differs in whether it is a failure"),
    "choice": ("eventless_changed", Harm.REPLAY, "differs in whether it is a choice"),
}
_WORK = {
    "invoke": ("invoke_changed", "invocation"),
    "sessions": ("invoke_changed", "<invoke>"),
    "spawnAll": ("join_changed", "join"),
}
_WHEN = {
    "entry": " on entry",
    "exit": " on exit",
    "done": " on completion",
    "initial": " on default entry",
}
_INPUTS = {"input", "params", "value", "expr"}
"""They are used up when the work starts."""
_ELSEWHERE = ("initial", "isFinal", "data")


def compare_conduct(place: Place, old: Node, new: Node) -> None:
    compare_transitions(place, old, new)
    for block, when in _WHEN.items():
        compare_blocks(place, old.blocks[block], new.blocks[block], when)
    place.notes(old.notes, new.notes)
    if old.rest == new.rest:
        return
    was, now = (
        {key: value for key, value in node.rest.items() if key not in _ELSEWHERE}
        for node in (old, new)
    )
    for key, (kind, harm, text) in _PLAIN.items():
        if was.pop(key, None) != now.pop(key, None):
            place.add(kind, harm, text)
    if how := gained_and_lost(was.pop("tags", ()), now.pop("tags", ())):
        place.add("tags_changed", Harm.NONE, f"has other tags: {how}")
    for key, (kind, noun) in _WORK.items():
        calls = zip_longest(was.pop(key, ()), now.pop(key, ()))
        for number, (before, after) in enumerate(calls, 1):
            if before != after:
                title = f"{noun} {_label(after or before) or number}"
                _compare_work(place, kind, title, before, after)
    place.others(was, now)


def gained_and_lost(old: list[Any], new: list[Any]) -> str:
    """Empty if they have the same members."""
    was, now = set(old), set(new)
    parts = [
        ("added", [each for each in new if each not in was]),
        ("removed", [each for each in old if each not in now]),
    ]
    return "; ".join(f"{listed(names)} {verb}" for verb, names in parts if names)


def _label(call: Json) -> str:
    src = call.get("src")
    name = call.get("id") or (src["name"] if isinstance(src, dict) else src)
    return listed([name]) if name else ""


def _compare_work(
    place: Place, kind: str, title: str, old: Json | None, new: Json | None
) -> None:
    """A checkpoint holds what was started, with its id and the events that it ends in."""
    if old is None:
        text = f"has the new {title}, which stored instances have not started"
        place.add(kind, Harm.RESUME, text)
    elif new is None:
        text = f"no longer has the {title}, which stored instances are running"
        place.add(kind, Harm.RESUME, text)
    else:
        keys = [key for key in sorted({*old, *new}) if old.get(key) != new.get(key)]
        if _INPUTS.issuperset(keys):
            place.add("input_changed", Harm.REPLAY, f"gives its {title} another input")
        else:
            place.add(kind, Harm.RESUME, f"differs in {listed(keys)} of its {title}")

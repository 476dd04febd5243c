"""IR documents of any size. Every transition that is taken adds one to the counter.

In each, `next` tours all the leaves.
"""

from collections.abc import Callable
from dataclasses import dataclass

FAN_OUT = 10
ROOT_EVENTS = ("reset", "pause", "cancel", "fail", "retry")


def _on(event, target):
    return {"on": event, "to": target, "assigns": [{"name": "inc"}]}


def _document(name, states):
    return {
        "schemaVersion": "1.0",
        "name": name,
        "initial": states[0]["name"],
        "hasInitial": True,
        "states": states,
    }


def _link(states):
    """Join states in a ring, which `next` follows."""
    for state, following in zip(states, states[1:] + states[:1], strict=True):
        state["transitions"].append(_on("next", following["name"]))
    return states


def _states(count, prefix="s"):
    return [{"name": f"{prefix}{i}", "transitions": []} for i in range(count)]


def flat(count):
    """A ring, in which each state can also go back to the first."""
    states = _link(_states(count))
    for state in states[1:]:
        state["transitions"].append(_on("reset", "s0"))
    return _document("flat", states)


def nested(count):
    """A tree. A compound at depth `d` handles `up<d>`, going to its next sibling.

    Those at the top also handle `reset`.
    """
    states = _states(count)

    def grow(first, depth):
        siblings, leaves = states[first : first + FAN_OUT], []
        for offset, state in enumerate(siblings):
            first_child = (first + offset + 1) * FAN_OUT
            if depth == 0:
                state["transitions"].append(_on("reset", "s0"))
            if first_child >= count:
                leaves.append(state)
                continue
            following = siblings[(offset + 1) % len(siblings)]
            state["transitions"].append(_on(f"up{depth}", following["name"]))
            state["children"] = states[first_child : first_child + FAN_OUT]
            state["initialChild"] = states[first_child]["name"]
            leaves += grow(first_child, depth + 1)
        return leaves

    _link(grow(0, 0))
    return _document("nested", states[:FAN_OUT])


def rooted(count):
    """A ring inside one compound, whose handlers every state inherits."""
    root = {
        "name": "root",
        "initialChild": "s0",
        "children": _link(_states(count - 1)),
        "transitions": [_on(event, f"s{i}") for i, event in enumerate(ROOT_EVENTS)],
    }
    return _document("rooted", [root])


def regions(count, states):
    """Parallel rings, which all move on `next`."""
    rings = [
        {
            "name": f"r{i}",
            "initialChild": f"r{i}s0",
            "states": _link(_states(states, f"r{i}s")),
        }
        for i in range(count)
    ]
    return _document("regions", [{"name": "p", "regions": rings}])


@dataclass(frozen=True)
class Shape:
    name: str
    build: Callable[[int], dict]
    lap: tuple[str, ...]
    """Events that end where they began, visiting as many states at any size."""


SHAPES = (
    Shape("flat", flat, ("next", "next", "next", "reset")),
    Shape("nested", nested, ("next", "up1", "up0", "reset")),
    Shape("root-level handlers", rooted, ("next", "cancel", "next", "reset")),
)

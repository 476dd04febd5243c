"""Short ways to write IR documents, and to turn them into machines."""

import json
from pathlib import Path

import pytest

import crucible_gen

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"

_REF_LISTS = {
    "guards",
    "effects",
    "assigns",
    "onEntry",
    "onExit",
    "onDone",
    "onEntryAssign",
    "onExitAssign",
}


def shared(path):
    """A file of other people's, which is kept outside the repository."""
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is not there")
    return SHARED / path


def ref(name, /, **params):
    return {"name": name, "params": params} if params else {"name": name}


def _keys(keys):
    """A list of refs may be given as one item, and a ref as its name."""
    for key in keys.keys() & _REF_LISTS:
        items = keys[key] if isinstance(keys[key], list) else [keys[key]]
        keys[key] = [ref(item) if isinstance(item, str) else item for item in items]
    return {key.rstrip("_"): value for key, value in keys.items()}


def on(event, to=None, **keys):
    """A transition. Write `raise_` for `raise`."""
    return {"on": event, **({} if to is None else {"to": to}), **_keys(keys)}


def always(to=None, **keys):
    return on("", to, eventLess=True, **keys)


def wildcard(to=None, **keys):
    return on("", to, wildcard=True, **keys)


def state(name, *parts, **keys):
    """`parts` are its transitions, and its children or regions. The first is initial."""
    document = {"name": name}
    for part in parts:
        key = "regions" if "states" in part else "children"
        document.setdefault(key if "name" in part else "transitions", []).append(part)
    if ordinary := [c for c in document.get("children", []) if "historyType" not in c]:
        document["initialChild"] = ordinary[0]["name"]
    return document | _keys(keys)


def final(name, **keys):
    return state(name, isFinal=True, **keys)


def history(name, deep=False, default=None):
    keys = {} if default is None else {"historyDefault": default}
    return state(name, historyType=2 if deep else 1, **keys)


def region(name, *states):
    return {"name": name, "states": list(states), "initialChild": states[0]["name"]}


def document(*states, **keys):
    head = {"schemaVersion": "1.0", "name": "m", "hasInitial": True}
    return head | {"initial": states[0]["name"], "states": list(states)} | keys


def chart(*states, **keys):
    return load(document(*states, **keys))


def load(ir):
    return crucible_gen.loads(json.dumps(ir), "chart.json")


def envelopes(effects):
    return [e.to_envelope() if hasattr(e, "to_envelope") else e for e in effects]

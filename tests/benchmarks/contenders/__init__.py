"""Who takes part. A peer's library is imported only when a section asks for it."""

import importlib
import importlib.util

OURS = "crucible"
HAND_WRITTEN = "hand-written"

# The distribution's name: the package that a user of it imports.
PEERS = {
    "transitions": "transitions",
    "python-statemachine": "statemachine",
    "sismic": "sismic.interpreter",
    "automat": "automat",
    "xstate-statemachine": "xstate_statemachine",
}

_CLASSES = {
    OURS: "crucible.Crucible",
    HAND_WRITTEN: "hand_written.HandWritten",
    "transitions": "transitions.Transitions",
    "python-statemachine": "python_statemachine.PythonStatemachine",
    "sismic": "sismic.Sismic",
    "automat": "automat.Automat",
    "xstate-statemachine": "xstate_statemachine.XStateStatemachine",
}


def installed_peers():
    return {
        name: package
        for name, package in PEERS.items()
        if importlib.util.find_spec(package.partition(".")[0])
    }


def contenders(workload):
    """By name, each installed contender that can express the workload, set up for it."""
    found = {}
    for name in [OURS, HAND_WRITTEN, *installed_peers()]:
        module, _, attribute = _CLASSES[name].partition(".")
        kind = getattr(importlib.import_module(f".{module}", __name__), attribute)
        if kind.expresses(workload):
            found[name] = kind(workload)
    return found

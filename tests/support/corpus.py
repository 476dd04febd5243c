"""The recorded conformance cases, and the three behaviors that they use."""

import gzip
import json
import os
from functools import cache

from .charts import ROOT

FOLDER = ROOT / "tests" / "corpus"

BEHAVIORS = {
    "mod": lambda context, event, *, m, r: context["n"] % m == r,
    "mix": lambda context, event, *, k: {"n": (context["n"] * 31 + k) % 1000003},
    "emit": lambda context, event, *, tag: {
        "kind": "emit",
        "payload": {"tag": tag, "n": context["n"]},
    },
    "work": lambda context, input, **params: None,
}


@cache
def cases(semantics):
    found = []
    for path in sorted((FOLDER / semantics).glob("*.jsonl.gz")):
        with gzip.open(path, "rt", encoding="utf-8") as lines:
            found += map(json.loads, lines)
    return found


def sample(items, stride):
    """One in `stride`, which keeps `make test` short. CI asks for them all."""
    return items if os.environ.get("CRUCIBLE_CORPORA") == "all" else items[::stride]

"""The commits of each story, as a runner gives them to its store.

`python -m tests.features.journals FILE` writes them all. Each release that changes the
format adds a file; those that are here already are never written again.
"""

import gzip
import json
import sys
from pathlib import Path

from crucible_runtime import durable
from crucible_runtime.durable.stores import Change, Entry, Ref, Task
from tests.features.revivals import INTERVALS, Recovered
from tests.features.stories import STORIES
from tests.support.durable import Faulty


def commits_of(story):
    """As JSON values."""
    store, changes = Faulty(durable.open_store("memory:")), []
    store.faults["commit"] = lambda real, change: changes.append(change) or real(change)
    every = INTERVALS["both"]
    with Recovered(story.machine, every, store=store, **story.options) as run:
        list(story.play(run))
    return json.loads(json.dumps(changes))


def as_change(commit):
    ref, entries, checkpoint, put, drop = commit
    entries, put = [Entry(*each) for each in entries], [Task(*each) for each in put]
    return Change(Ref(*ref), entries, checkpoint, put, drop)


def read(name):
    return json.loads(gzip.decompress(Path(__file__).with_name(name).read_bytes()))


if __name__ == "__main__":
    commits = {name: commits_of(story()) for name, story in STORIES.items()}
    with open(sys.argv[1], "xb") as file:
        file.write(gzip.compress(json.dumps(commits).encode(), mtime=0))

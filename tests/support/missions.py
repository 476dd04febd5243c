"""The entities of the lifecycle tests, and what their other processes do."""

from __future__ import annotations

import subprocess
import sys
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from crucible_runtime.lifecycle import (
    Id,
    Indexable,
    Manager,
    OperatorWritable,
    Parent,
    Phase,
    ReadOnly,
)

ROOT = Path(__file__).parents[2]  # not from `charts`, which loads the generator
NO_WAIT = timedelta()
SURVEY = {
    "planning": ["flying", "aborted"],
    "flying": ["capturing", "landing", "aborted"],
    "capturing": ["flying", "capturing"],
    "landing": ["failed", "completed"],
    "completed": [],
    "failed": [],
    "aborted": [],
}


@dataclass
class Mission:
    id: Annotated[str, Id, OperatorWritable]
    phase: Annotated[str, Phase, OperatorWritable] = "planning"
    owner: Annotated[str, OperatorWritable, Indexable] = ""
    parent: Annotated[str | None, Parent] = None
    count: Annotated[int, OperatorWritable] = 0
    serial: Annotated[str, OperatorWritable, ReadOnly] = ""
    log: list[str] = field(default_factory=list)


def opened(url, **options):
    manager = Manager.open(url, **options)
    manager.register("survey", Mission, SURVEY)
    return manager


def spawn(script, *arguments):
    """A process that runs the script, with `opened`, `Mission` and `sys` in scope."""
    script = f"import sys\nfrom tests.support.missions import *\n{script}"
    return subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments)],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )

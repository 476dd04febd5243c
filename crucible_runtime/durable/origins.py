"""The chart that an instance was started or last migrated under.

Those two records keep it, so that an error can name the changes that the instance has met.
It only explains: whether an instance loads is decided by loading it.
"""

from __future__ import annotations

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from ..drivers.kinds import AnyMachine
from .errors import DivergenceError, MigrationError
from .journal import Json, Stretch
from .states import snapshot_of
from .stores.base import Store

if TYPE_CHECKING:
    from ..evolution import Change, Comparison

LARGEST = 8192
"""A chart that packs to more characters is not kept, since each instance has a copy."""

FARTHEST = 20_000
"""How many steps back the chart is looked for."""

_PAGE = 500
_LISTED = 5
_UNPACKED = 2**26


def origin(kind: str, machine: AnyMachine) -> Json:
    """The input of a start or a migration."""
    packed = _packed(machine.to_json())
    return {"kind": kind, "chart": packed} if len(packed) <= LARGEST else {"kind": kind}


@lru_cache(maxsize=64)
def _packed(source: str) -> str:
    return b64encode(zlib.compress(source.encode(), 9)).decode()


@contextmanager
def explained(store: Store, machine: AnyMachine, stretch: Stretch) -> Iterator[None]:
    """Adds the chart's changes to an error of loading or migrating."""
    try:
        yield
    except (DivergenceError, MigrationError) as error:
        with suppress(Exception):  # nothing that goes wrong here may hide the error
            if packed := _last_chart(store, stretch):
                _explain(error, _compared(packed, machine.to_json()), stretch)
        raise


def _last_chart(store: Store, stretch: Stretch) -> str | None:
    ends = range(stretch.step + 1, max(0, stretch.step - FARTHEST), -_PAGE)
    for end in ends:
        for entry in reversed(store.entries(stretch.ref, max(0, end - _PAGE), _PAGE)):
            if entry.step < end and (not entry.step or '"migration"' in entry.text):
                record = json.loads(entry.text)
                if record["kind"] in ("start", "migration"):
                    packed: str | None = record.get("chart")
                    return packed
    return None


@lru_cache(maxsize=16)
def _compared(packed: str, source: str) -> Comparison:
    from ..evolution import compare

    old = zlib.decompressobj().decompress(b64decode(packed), _UNPACKED)
    return compare(old.decode(), source)


def _explain(
    error: DivergenceError | MigrationError, found: Comparison, stretch: Stretch
) -> None:
    step = error.step if isinstance(error, DivergenceError) else None
    error.changes = changes = _suspects(found, stretch, step)
    lines = [f"\n  {change}" for change in changes[:_LISTED]]
    if len(changes) > _LISTED:
        lines.append(f"\n  and {len(changes) - _LISTED:,} more")
    if found.renames and not all(change.resumes for change in changes):
        gone = {name for change in changes for name in change.states}
        if renames := {old: new for old, new in found.renames.items() if old in gone}:
            lines.append(f"\n  if these were renamed: Migration(states={renames!r})")
    if changes:
        error.args = (f"{error}. The chart has changed:{''.join(lines)}",)
    elif step is not None and found.replays:
        reason = "No change of its chart explains that: see its behaviors and children"
        error.args = (f"{error}. {reason}",)


def _suspects(
    found: Comparison, stretch: Stretch, step: int | None
) -> tuple[Change, ...]:
    """For a step that diverged; or with none, for the last state."""
    states = [stretch.checkpoint.state, *stretch.states()]
    index = -1 if step is None else step - stretch.checkpoint.step
    if index <= 0:
        return found.obstacles(snapshot_of(states[index], 0))
    leaves = states[index - 1]["configuration"] + states[index]["configuration"]
    near = tuple(change for change in found.affecting(leaves) if not change.replays)
    # Failing those, the step may have passed through a state without staying.
    return near or tuple(change for change in found.changes if not change.replays)

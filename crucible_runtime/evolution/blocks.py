"""Changes in a list of actions, assigns, raises and SCXML's executable content."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from .changes import listed
from .findings import Harm, Place
from .meaning import Json, clipped, printable, shown, text_of


def compare_blocks(place: Place, old: list[Json], new: list[Json], when: str) -> None:
    """`when` ends each message, as in " on entry"."""
    if old == new:
        return
    before = len(place.findings.changes)
    compare_refs(place, _of(old, "action"), _of(new, "action"), "effect", when)
    for kind, noun in (("assign", "assigns"), ("raise", "raised events")):
        was, now = ([s for s in _flat(b) if kind in s] for b in (old, new))
        if was != now:
            names = [listed(_name(s[kind]) for s in b) or "none" for b in (was, now)]
            how = f"{names[1]}, in place of {names[0]}"
            if names[0] == names[1]:
                how = (
                    f"{names[0]}, with other {'data' if kind == 'raise' else 'params'}"
                )
            code = "unknown_structural_delta" if place.old_edge else "steps_changed"
            place.add(code, Harm.REPLAY, f"has other {noun}{when}: {how}")
    if _of(old, "log") != _of(new, "log"):
        place.add("log_changed", Harm.REPLAY, f"logs something else{when}")
    if (was := _content(old)) != (now := _content(new)):
        # The machine's own scripts declare variables, which stored contexts may lack.
        is_top = place.old is place.findings.old.root and when == " on entry"
        declares = is_top and _of(old, "script") != _of(new, "script")
        harm = Harm.RESUME if declares else Harm.REPLAY
        place.add(
            "content_changed", harm, f"runs other content{when}: {_odd(was, now)}"
        )
    if len(place.findings.changes) == before:
        is_quiet = _without_effects(old) == _without_effects(new)
        code = "effects_reordered" if is_quiet else "steps_changed"
        place.add(code, Harm.REPLAY, f"runs its steps in another order{when}")


def compare_refs(
    place: Place, old: list[Json], new: list[Json], kind: str, when: str = ""
) -> None:
    """Guards or effects, by name."""
    if old == new:
        return
    noun = "guard" if kind == "guard" else "action"
    was, now = (Counter(ref["name"] for ref in refs) for refs in (old, new))
    audit = "; check that it lets pass what must pass" if kind == "guard" else ""
    for name in now - was:
        text = f"has the new {noun} {shown(name)}{when}{audit}"
        place.add(f"{kind}_added", Harm.REPLAY, text)
    for name in was - now:
        text = f"no longer has the {noun} {shown(name)}{when}"
        place.add(f"{kind}_removed", Harm.REPLAY, text)
    (gone, kept_old), (come, kept_new) = _apart(old, new), _apart(new, old)
    for name in [name for name in gone if name in come]:
        params = [printable(clipped(refs[name])) for refs in (come, gone)]
        text = f"calls {shown(name)}{when} with {params[0]}, in place of {params[1]}"
        place.add(f"{kind}_params_changed", Harm.REPLAY, text)
    if kept_old != kept_new:
        text = f"calls its {noun}s in another order{when}"
        place.add(f"{kind}s_reordered", Harm.REPLAY, text)


def _apart(refs: list[Json], others: list[Json]) -> tuple[dict[str, str], list[Json]]:
    """The params, by name, of those that the others lack; and the rest, in order."""
    left, own, shared = Counter(map(text_of, others)), dict[str, str](), []
    for ref in refs:
        if left[text := text_of(ref)]:
            left[text] -= 1
            shared.append(ref)
        else:
            own.setdefault(ref["name"], ref.get("params", "no params"))
    return own, shared


def _flat(block: list[Json]) -> Iterator[Json]:
    for step in block:
        yield from _flat(step["group"]) if "group" in step else [step]


def _of(block: list[Json], kind: str) -> list[Json]:
    return [step[kind] for step in _flat(block) if kind in step]


def _name(item: object) -> object:
    return item["name"] if isinstance(item, dict) else item


def _content(block: list[Json]) -> list[Json]:
    plain = ("action", "assign", "raise", "log")
    return [step for step in _flat(block) if step.keys().isdisjoint(plain)]


def _without_effects(block: list[Json]) -> list[Json]:
    return [step for step in block if step.keys().isdisjoint(("action", "log"))]


def _odd(old: list[Json], new: list[Json]) -> str:
    """The first element that differs."""
    at = next((i for i, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), -1)
    step = new[at] if at >= 0 else max(old, new, key=len)[min(len(old), len(new))]
    tag = next(iter(step), "group")
    return f"see <{'assign' if tag == 'store' else tag}>"

"""SCXML documents of any size. Each takes the event `next` wherever it is."""

COUNT = '<assign location="n" expr="n + 1"/>'
FAN_OUT = 10


def _document(body, binding="early"):
    data = '<datamodel><data id="n" expr="0"/></datamodel>'
    return f'<scxml datamodel="python" binding="{binding}">{data}{body}</scxml>'


def _on(event, target, more=""):
    return f'<transition event="{event}" target="{target}" {more}>{COUNT}</transition>'


def _ring(count, stem="s", inside=lambda i: ""):
    return "".join(
        f'<state id="{stem}{i}">{_on("next", f"{stem}{(i + 1) % count}")}{inside(i)}</state>'
        for i in range(count)
    )


def flat(count):
    """A ring, in which each state has a variable of its own, bound late."""
    data = '<datamodel><data id="v{0}" expr="{0}"/></datamodel>'
    return _document(_ring(count, inside=data.format), "late")


def nested(count):
    """A ring of rings with history, under a state whose handlers they all inherit."""

    def inner(i):
        history = f'<history id="h{i}"><transition target="g{i}s0"/></history>'
        back = _on("back", f"h{max(0, i - 1)}")
        return back + history + _ring(FAN_OUT - 2, f"g{i}s")

    handlers = "".join(_on(f"reset{i}", "g0") for i in range(5))
    rings = _ring(count // FAN_OUT, "g", inner)
    return _document(f'<state id="root">{handlers}{rings}</state>')


def regions(count):
    """Ten long rings side by side."""
    rings = [_ring(count // FAN_OUT - 1, f"r{i}s") for i in range(FAN_OUT)]
    body = "".join(f'<state id="r{i}">{ring}</state>' for i, ring in enumerate(rings))
    return _document(f'<parallel id="p">{body}</parallel>')


def many_events(count):
    """One state with that many transitions, each on its own event; then a wildcard."""
    transitions = "".join(_on(f"e.{i}", "a", f'cond="n != {i}"') for i in range(count))
    return _document(f'<state id="a">{transitions}{_on("*", "a")}</state>')


def many_conditions(count):
    """One state with that many transitions on one event, of which only the last holds."""
    conditions = [f'cond="n == -{i}"' for i in range(1, count)]
    transitions = "".join(_on("next", "a", each) for each in (*conditions, ""))
    return _document(f'<state id="a">{transitions}</state>')


def many_wildcards(count):
    """One state in which every other transition is a wildcard with a condition."""
    events = ["*" if i % 2 else f"e{i}" for i in range(1, count)]
    transitions = [_on(e, "a", f'cond="n == -{i + 1}"') for i, e in enumerate(events)]
    return _document(f'<state id="a">{"".join(transitions)}{_on("next", "a")}</state>')


SIZES = {
    flat: (1_000, 10_000),
    nested: (1_000, 10_000),
    regions: (1_000, 10_000),
    many_events: (100, 1_000),
    many_conditions: (100, 1_000),
    many_wildcards: (100, 1_000),
}

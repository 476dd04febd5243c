"""Large and deep charts compile to modules of proportionate size, and run."""

import pytest

import crucible_runtime as rt
from crucible_gen import limits
from tests.support.charts import (
    always,
    chart,
    final,
    history,
    on,
    region,
    state,
    wildcard,
)

BEHAVIORS = {"inc": lambda n, event: n + 1, "is": lambda n, event, *, k: n == k}


def ring(prefix, size, **keys):
    return [
        state(f"{prefix}{i}", on("next", f"{prefix}{(i + 1) % size}"), **keys)
        for i in range(size)
    ]


def jumps(size):
    """Every state can be reached from every other, through their parent."""
    return [
        state("all", *[on(f"to{i}", f"s{i}") for i in range(size)], *ring("s", size))
    ]


def regions(size):
    parts = [region(f"r{i}", *ring(f"r{i}s", 10)) for i in range(size // 10)]
    return [state("p", *parts, on("out", "out")), state("out", on("in", "p"))]


def owners(size):
    return [
        state(
            f"o{i}",
            on("hop", f"h{(i + 1) % (size // 10)}"),
            history(f"h{i}"),
            *ring(f"o{i}s", 8),
        )
        for i in range(size // 10)
    ]


def guarded_leaves(size):
    """Each leaf has a say on every event, before all of its parent's many transitions."""
    mine = {"guards": {"name": "is", "params": {"k": 1}}}
    leaves = [
        state(f"s{i}", wildcard("s0", **mine), always("s0", **mine))
        for i in range(size)
    ]
    above = [on(f"to{i}", f"s{i}") for i in range(size)] + [always("s1", **mine)] * (
        size // 10
    )
    return [state("all", *above, *leaves)]


def test_the_module_grows_in_step_with_the_depth():
    def size(depth):
        inner = []
        for level in range(depth):
            ways = [on(f"e{level}_{n}", "out", assigns="inc") for n in range(4)]
            inner = [
                state(
                    f"c{level}", *inner, state(f"l{level}"), *ways, onExitAssign="inc"
                )
            ]
        return len(chart(*inner, state("out")).to_python(format=False))

    assert size(64) < 4 * size(16)


@pytest.mark.parametrize("shape", [jumps, regions, owners, guarded_leaves])
def test_the_module_grows_in_step_with_the_chart(shape):
    small, large = (len(chart(*shape(n)).to_python(format=False)) for n in (100, 1000))
    assert large < 13 * small


def test_a_shared_state_is_exited_from_whichever_leaf_is_active():
    instance = chart(*jumps(400)).quench().cast()
    for leaf in (399, 7, 399, 7):
        before = instance.state
        step = instance.fire(f"to{leaf}")
        assert (step.exited, step.entered) == ((before,), (f"s{leaf}",))
        assert step.trace.from_state == before
    assert instance.fire("to7").exited == ()


def test_a_hundred_regions_move_together():
    machine = chart(*regions(1000)).quench()
    instance = machine.cast()
    instance.fire_seq(["next"] * 13)
    instance = machine.restore(rt.Snapshot.from_json(instance.snapshot().to_json()))
    assert instance.configuration == tuple(f"r{i}s3" for i in range(100))
    assert len(instance.fire("out").exited) == len(instance.fire("in").entered) == 101


def test_each_of_many_owners_keeps_its_own_history():
    instance = chart(*owners(1000)).quench().cast()
    for i in range(100):
        instance.fire_seq(["next"] * (i % 8) + ["hop"])
    recalled = [instance.fire("hop").state for _ in range(99)]
    assert recalled == [f"o{i}s{i % 8}" for i in range(1, 100)]


@pytest.mark.parametrize("parallel", [False, True])
def test_the_deepest_chart_allowed_runs(parallel):
    depth = limits.STATE_DEPTH
    inner = [state("leaf", on("end", "f"), on("out", "out")), final("f")]
    for level in range(depth - 1):
        parts = [region("r", *inner)] if parallel else inner
        inner = [state(f"l{level}", *parts, onEntryAssign="inc", onExitAssign="inc")]
    instance = chart(*inner, state("out", on("in", "leaf"))).quench(BEHAVIORS).cast(0)
    assert len(instance.fire("out").exited) == depth
    instance.fire_seq(["in", "end"])
    assert (instance.context, instance.done) == (3 * (depth - 1), True)


@pytest.mark.parametrize("make", [lambda **keys: on("go", **keys), always])
def test_a_long_list_of_guarded_transitions_in_a_region(make):
    guarded = [
        make(to="hit", guards={"name": "is", "params": {"k": k}})
        for k in range(1, 1200)
    ]
    waiting = state("a", *guarded, on("set", assigns="inc"))
    machine = chart(state("p", region("r", waiting, state("hit")))).quench(BEHAVIORS)
    instance = machine.resume("a", 1198)
    instance.fire_seq(["set", "go"])
    assert instance.state == "hit"


def test_the_deepest_guard_allowed_compiles_and_is_formatted():
    guard = {"op": "leaf", "ref": {"name": "is", "params": {"k": 0}}}
    for level in range(limits.GUARD_DEPTH - 1):
        other = {"op": "leaf", "ref": {"name": "is", "params": {"k": level % 2}}}
        guard = {"op": "or" if level % 2 else "and", "children": [other, guard]}
    namespace = {"__name__": "deep"}
    source = chart(state("a", on("go", guardExpr=guard))).to_python()
    exec(source, namespace)  # noqa: S102
    step = namespace["quench"](BEHAVIORS).cast(0).fire("go")
    assert step.ok
    assert len(step.trace.guards_evaluated) == limits.GUARD_DEPTH

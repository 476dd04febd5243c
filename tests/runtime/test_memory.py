"""An idle instance is small, and stays so."""

import gc
import tracemalloc

import pytest

from tests.support.alone import alone
from tests.support.charts import chart, history, on, region, state

COUNT = 1000


def toggle(name):
    return state(f"{name}0", on("go", f"{name}1")), state(
        f"{name}1", on("go", f"{name}0")
    )


def regions(count):
    return [region(f"r{n}", *toggle(f"s{n}_")) for n in range(count)]


CHARTS = {
    "flat": toggle("s"),
    "parallel": [state("p", *regions(12))],
    "history": [
        state("in", history("h", deep=True), state("p", *regions(6)), on("out", "out")),
        state("out", on("go", "h")),
    ],
    "entry actions": [
        state("a", on("go", "b", after=5), onEntry=["effect", "quiet"]),
        state("b", on("go", "a"), onEntryAssign="same"),
    ],
}
BEHAVIORS = {
    "effect": lambda context, event: "hello",
    "quiet": lambda context, event: None,
    "same": lambda context, event: context,
}


def bytes_of_an_instance(name):
    machine = chart(*CHARTS[name]).quench(BEHAVIORS)
    instances = [machine.cast(None)] * COUNT

    def fire_all(events):
        for instance in instances:
            for event in events:
                instance.fire(event)

    def bytes_each():
        gc.collect()
        return tracemalloc.get_traced_memory()[0] / COUNT

    instances[0].fire_seq(["go", "out", "go"] * 2, collect_all=True)  # shared caches
    tracemalloc.start()
    for index in range(COUNT):
        instances[index] = machine.cast(None)
    fresh = bytes_each()
    fire_all(["go", "out", "go"])
    used = bytes_each()
    fire_all(["go", "out", "go"] * 4)
    return fresh, used, bytes_each()


@pytest.mark.parametrize("name", CHARTS)
def test_an_idle_instance_takes_at_most_160_bytes_and_does_not_grow(name):
    fresh, used, later = alone(bytes_of_an_instance, name)
    assert 40 < fresh <= 160 and used <= 160
    assert later <= used + 1

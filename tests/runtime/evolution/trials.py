"""Holds the verdicts against the runtime: record under a chart, load under a mutant.

For figures, run `python -m tests.runtime.evolution.trials FIRST_SEED COUNT`.
"""

import copy
import json
import random
import sys
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import cache

import crucible_gen
import crucible_runtime as rt
from crucible_runtime.durable import Runner, world
from crucible_runtime.durable.stores.memory import MemoryStore
from crucible_runtime.evolution import compare
from tests.support import corpus
from tests.support.charts import document, load, ref
from tests.support.random_charts import ExtendedChart, RandomChart
from tests.support.scxml_random import RandomScxml

FAMILIES = ("crucible", "xstate", "random", "extended", "scxml")
STRANGERS = ("fresh", "fresh.x")
MESSAGES = 50
"""In place of the runner's limit, since some of the charts send to themselves for ever."""
MIX = corpus.BEHAVIORS["mix"]


def original(seed):
    family, number = FAMILIES[seed % 5], seed // 5
    if family == "scxml":
        chart = crucible_gen.loads(RandomScxml(number).text)
    elif family in ("random", "extended"):
        chart = load((RandomChart if family == "random" else ExtendedChart)(number).ir)
    else:
        cases = corpus.cases(family)
        chart = load(cases[number * 37 % len(cases)]["machine"])
    ir = json.loads(chart.to_json())
    for each in objects(ir):
        if "after" in each:  # so that a loop of timers does not spin
            each["after"] = max(each["after"], 50_000_000)
    return ir | {"schemaVersion": "1.1", "microstepLimit": 30}


@cache
def child():
    greeting = ref("crucible.sendParent", event="fresh")
    return load(document({"name": "c", "onEntry": [greeting]}, name="child")).quench()


def objects(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, (dict, list)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from objects(each)


def states_of(holder):
    """Each with the list that it is in, and its parent."""
    for key in ("states", "children", "regions"):
        for state in holder.get(key, ()):
            yield state, holder[key], holder
            yield from states_of(state)


class Mutant:
    def __init__(self, ir, events, dice):
        self.ir, self.events, self.dice = copy.deepcopy(ir), events, dice
        self.rows = list(states_of(self.ir))
        self.state, self.siblings, self.parent = dice.choice(self.rows)
        self.other = dice.choice(self.rows)[0]["name"]
        self.new = 900 + len(self.rows)
        self.new = self.new if type(self.other) is int else f"new{self.new}"
        edits = [self.add_transition] * 5 + [self.any_key] * 6
        edits += [self.add_state, self.wrap, self.move, self.swap, self.rename]
        edits += [self.add_history, self.remove_leaf, self.restart]
        dice.choice(edits)()

    def add_transition(self):
        dice, listed = self.dice, self.state.setdefault("transitions", [])
        made = {"on": dice.choice([*self.events, *STRANGERS]), "to": self.other}
        flags = [
            {"wildcard": True},
            {"prefix": True},
            {"after": 7},
            {"forbidden": True},
        ]
        made |= dice.choice([{}] * 8 + flags)
        listed.insert(dice.choice([len(listed), dice.randint(0, len(listed))]), made)

    def add_state(self):
        self.siblings.insert(self.dice.randint(0, 1), {"name": self.new})

    def add_history(self):
        self.siblings.append({"name": self.new, "historyType": self.dice.randint(1, 2)})

    def wrap(self):
        name = self.state["name"]
        outer = {"name": self.new, "children": [self.state], "initialChild": name}
        self.siblings[self.siblings.index(self.state)] = outer
        if self.parent.get("initialChild") == name:
            self.parent["initialChild"] = self.new

    def move(self):
        self.siblings.remove(self.state)
        self.dice.choice(self.rows)[1].append(copy.deepcopy(self.state))

    def swap(self):
        self.dice.shuffle(self.siblings)
        self.dice.shuffle(self.state.get("transitions", []))

    def restart(self):
        self.ir["initial"] = self.other

    def rename(self):
        self.repoint(self.state["name"], self.new)
        self.state["name"] = self.new

    def remove_leaf(self):
        self.siblings.remove(self.state)
        self.repoint(
            self.state["name"], self.dice.choice([*self.siblings, {}]).get("name")
        )

    def repoint(self, old, new):
        for each in objects(self.ir):
            for key in ("to", "in", "initial", "initialChild", "historyDefault"):
                if each.get(key) == old:
                    each[key] = new

    def any_key(self):
        """Drop a key, edit its value, or borrow one from a like object."""
        dice, every = self.dice, [each for each in objects(self.ir) if each]
        victim = dice.choice(every)
        key = dice.choice(sorted(victim))
        donor = dice.choice([each for each in every if key in each])
        value, how = victim[key], dice.randrange(4)
        if how == 0:
            del victim[key]
        elif how == 1 and isinstance(value, list) and value:
            value.insert(0, value.pop()) if dice.random() < 0.5 else value.pop(0)
        elif how == 1 and type(value) is int:
            victim[key] += 1
        else:
            key = dice.choice(sorted(donor))
            victim[key] = copy.deepcopy(donor[key])


class Trial:
    """Instances of one chart: some with only a checkpoint, and some with a journal."""

    def __init__(self, seed, instances=4, steps=25):
        self.dice, self.ir = random.Random(seed), original(seed)
        self.store, self.clock = MemoryStore(), rt.FakeClock()
        self.machine = self.quench(load(self.ir))
        self.events = list(self.machine.events) or ["e"]
        self.pause = timedelta(milliseconds=60)
        self.snapshots, self.journals = {}, []
        for number in range(instances * 3):
            with suppress(rt.CrucibleError):
                self.record(str(number), number < instances, steps)

    def quench(self, chart):
        def work(context, input, **params):
            yield rt.Event(self.dice.choice([*self.events, *STRANGERS]), None)

        behaviors = corpus.BEHAVIORS | {
            "mod2": corpus.BEHAVIORS["mod"],
            "sometimes": lambda context, event: "odd" if context["n"] % 2 else None,
            "mix": rt.assign(lambda context, event, *, k: MIX(context, event, k=k)),
            "work": work,
        }
        return chart.quench(behaviors)

    def runner(self, machine, **options):
        actors = {"work": child()} if machine._chart.semantics == "crucible" else {}
        options |= {"clock": self.clock, "actors": actors, "on_error": repr}
        return Runner(machine, self.store, defer=True, **options)

    def record(self, id, is_journal, steps):
        dice, is_scxml = self.dice, self.ir.get("semantics") == "scxml"
        every = 1000 if is_journal else 1
        with self.runner(self.machine, checkpoint_every=every) as runner:
            handle = runner.start(id, {} if is_scxml else {"n": dice.randrange(1000)})
            for _ in range(steps if is_journal else dice.randrange(8)):
                with suppress(rt.CrucibleError):
                    handle.fire(dice.choice([*self.events * 3, *STRANGERS]))
                    if is_journal and dice.random() < 0.2:
                        self.clock.advance(self.pause)
                        handle.tick()
            runner.load(id)
            if is_journal:
                self.journals.append(id)
            else:
                self.snapshots[id] = handle.instance.snapshot()

    def mutants(self, count):
        """Charts that load and differ, each with its comparison."""
        for _ in range(count * 6):
            with suppress(crucible_gen.ChartError):
                chart = load(Mutant(self.ir, self.events, self.dice).ir)
                if json.loads(chart.to_json()) != json.loads(self.machine.to_json()):
                    yield chart, compare(self.machine, chart)
                    if not (count := count - 1):
                        return

    def failures(self, chart):
        """The ids of the instances that the chart refuses, or takes up with a loss."""
        try:
            machine = self.quench(chart)
            runner = self.runner(machine)
        except (rt.CrucibleError, LookupError):
            return None  # it needs behaviors that there are none of
        failed = set()
        with runner:
            for id in [*self.snapshots, *self.journals]:
                try:
                    runner.load(id)
                    if saved := self.snapshots.get(id):
                        text = saved.to_json()
                        again = machine.restore(rt.Snapshot.from_json(text)).snapshot()
                        failed |= {id} if held(again) != held(saved) else set()
                except rt.CrucibleError:
                    failed.add(id)
        return failed

    def judge(self, chart, found):
        """For each verdict: what was said, and whether it was so."""
        if (failed := self.failures(chart)) is None:
            return []
        rows = [
            ("resume", found.resumes, failed.isdisjoint(self.snapshots)),
            ("replay", found.replays, not failed),
        ]
        return rows + [
            ("instance", not found.obstacles(snapshot), id not in failed)
            for id, snapshot in self.snapshots.items()
        ]


def held(snapshot):
    history = snapshot.history_shallow, snapshot.history_deep
    return set(snapshot.configuration), history, snapshot.status, snapshot.context


def main(first, count):
    world.MESSAGES = MESSAGES
    tally, cautious = Counter(), Counter()
    for seed in range(first, first + count):
        trial = Trial(seed, instances=5, steps=40)
        for chart, found in trial.mutants(12):
            for row in trial.judge(chart, found):
                tally[row] += 1
                if row[1:] == (True, False):
                    print("WRONG", seed, row[0], *found.changes, sep="\n  ")
                if row == ("resume", False, True):
                    cautious.update({c.kind for c in found.changes if not c.resumes})
    for (verdict, said, was), number in sorted(tally.items()):
        print(f"{verdict}: said {said}, was {was}: {number}")
    print("cautious about resuming:", dict(cautious))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Seeded random IR documents that use every construct, in any combination."""

import random

from .charts import document, ref


class RandomChart:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.numbered = self.chance(0.15)
        self.events = self.event_names()
        self.busy = self.random.choice(
            [0.05, 0.3, 0.6]
        )  # how often there are behaviors
        self.finality = self.random.choice([0.1, 0.25, 0.5])
        self.restless = self.random.choice([0, 0.05, 0.15])
        self.budget = self.random.randint(4, 30)
        self.states = []
        self.below = {}
        top = self.container(0)
        for state in self.states:
            self.furnish(state)
        self.ir = document(*top, initial=self.random.choice(self.states)["name"])

    def event_names(self):
        return [i if self.numbered else f"e{i}" for i in range(4)]

    def chance(self, p):
        return self.random.random() < p

    def new_state(self, **keys):
        number = len(self.states)
        self.states.append({"name": number if self.numbered else f"s{number}", **keys})
        return self.states[-1]

    def container(self, depth):
        return [
            self.state(depth) for _ in range(self.random.choice([1, 2, 2, 2, 3, 4]))
        ]

    def state(self, depth):
        state, first = self.new_state(), len(self.states)
        if len(self.states) > self.budget or self.chance(0.25 + 0.1 * depth):
            state.update({"isFinal": True} if self.chance(self.finality) else {})
        elif self.chance(0.5):
            state["regions"] = []
            for index in range(self.random.choice([1, 2, 2, 3])):
                members = self.container(depth + 1)
                initial = self.random.choice(members)["name"]
                state["regions"].append(
                    {"name": f"r{index}", "states": members, "initialChild": initial}
                )
        else:
            children = state["children"] = self.container(depth + 1)
            state["initialChild"] = self.random.choice(children)["name"]
            inside = [s["name"] for s in self.states[first:] if "historyType" not in s]
            while self.chance(0.45):
                recall = self.new_state(historyType=self.random.choice([1, 2]))
                if self.chance(0.4):
                    recall["historyDefault"] = self.random.choice(inside)
                children.insert(self.random.randint(0, len(children)), recall)
        return state

    def actions(self):
        while self.chance(self.busy):
            yield self.random.choice(
                [
                    ref("emit", tag=str(self.random.randrange(1000))),
                    ref("emit", tag=str(self.random.randrange(1000))),
                    ref("sometimes"),
                    ref("crucible.cancel", id=f"t{self.random.randrange(9)}"),
                ]
            )

    def assigns(self):
        while self.chance(self.busy):
            yield ref("mix", k=self.random.randrange(1, 10))

    def named_guard(self):
        m = self.random.choice([2, 3])
        return ref(self.random.choice(["mod", "mod2"]), m=m, r=self.random.randrange(m))

    def expression(self, depth=0):
        op = self.random.choice(
            ["leaf", "stateIn", "lt"] + ["and", "or", "not"] * (depth < 3)
        )
        if op == "leaf":
            return {"op": op, "ref": self.named_guard()}
        if op == "stateIn":
            return {"op": op, "in": self.random.choice(self.states)["name"]}
        if op == "lt":
            limit = {"op": "literal", "literal": {"type": "int", "value": 500_000}}
            operands = self.random.sample([{"op": "field", "path": "n"}, limit], 2)
            return {"op": op, "children": operands}
        count = 1 if op == "not" else self.random.randint(1, 3)
        return {
            "op": op,
            "children": [self.expression(depth + 1) for _ in range(count)],
        }

    def transition(self, source):
        eventless = self.chance(self.restless)
        here = self.states.index(source)
        nearby = self.states[max(0, here - 3) : here + 4]
        keys = {
            "eventLess": eventless,
            "wildcard": not eventless and self.chance(0.08),
            "reenter": self.chance(0.25),
            "internal": not eventless and self.chance(0.08),
            "guards": [
                self.named_guard()
                for _ in range(2)
                if self.chance(0.7 if eventless else 0.15)
            ],
            "guardExpr": self.chance(0.25) and self.expression(),
            "effects": list(self.actions()),
            "assigns": [*self.assigns(), *[ref("mix", k=1)] * eventless],
            "raise": [
                self.random.choice(self.events)
                for _ in range(2)
                if self.chance(self.restless)
            ],
            "after": self.chance(0.1) and 5,
        }
        if not eventless and self.chance(0.06):
            keys = {"forbidden": True, "wildcard": keys["wildcard"]}
        target = self.random.choice(nearby if self.chance(0.7) else self.states)["name"]
        head = {"on": self.random.choice(self.events)} | (
            {"to": target} if self.chance(0.93) else {}
        )
        return head | {key: value for key, value in keys.items() if value}

    def furnish(self, state):
        if "historyType" in state:
            return
        count = 0 if state.get("isFinal") else self.random.randint(0, 4)
        keys = {
            "transitions": [self.transition(state) for _ in range(count)],
            "onEntry": list(self.actions()),
            "onExit": list(self.actions()),
            "onEntryAssign": list(self.assigns()),
            "onExitAssign": list(self.assigns()),
            "onDone": [ref("emit", tag=f"done {state['name']}")] * self.chance(0.6),
            "invoke": [
                {"src": ref("work"), "kind": self.random.randrange(2)}
                for _ in range(2)
                if self.chance(0.08)
            ],
        }
        state.update({key: value for key, value in keys.items() if value})

    def script(self, length):
        stranger = 99 if self.numbered else "stranger"
        return [self.random.choice([*self.events * 4, stranger]) for _ in range(length)]


class ExtendedChart(RandomChart):
    """With what version 1.1 of the IR adds to a step."""

    def __init__(self, seed):
        super().__init__(seed)
        root = {
            "transitions": [self.transition(self.states[0]) for _ in range(seed % 3)],
            "onEntry": list(self.actions()),
            "onDone": [ref("emit", tag="all done")],
        }
        self.ir |= {"schemaVersion": "1.1", "root": root}
        if self.chance(0.3):
            self.ir["privateEvents"] = self.events[-1:]

    def event_names(self):
        return ["a", "a.b", "a.b.c", "ab", "a.c"]

    def transition(self, source):
        made = super().transition(source)
        if made["on"] == self.events[-1]:  # it may be private, which no timer's is
            made.pop("after", None)
        if made.keys().isdisjoint(["eventLess", "wildcard", "after"]):
            made |= {"prefix": True} if self.chance(0.3) else {}
        wide = [s for s in self.states if len(s.get("regions", ())) > 1]
        if wide and made.keys().isdisjoint(["forbidden", "internal"]):
            regions = self.random.sample(self.random.choice(wide)["regions"], 2)
            if self.chance(0.2):
                made.pop("to", None)
                made["targets"] = [self.inside(r["states"]) for r in regions]
        return made

    def inside(self, states):
        state = self.random.choice([s for s in states if "historyType" not in s])
        deeper = "children" in state and self.chance(0.5)
        return self.inside(state["children"]) if deeper else state["name"]

    def furnish(self, state):
        super().furnish(state)
        if "historyType" in state:
            return
        for key in ("entrySteps", "exitSteps"):
            if self.chance(0.06):
                state[key] = [{"raise": self.random.choice(self.events)}]
        if state.get("isFinal") and self.chance(0.5):
            state["output"] = state["name"]
        if ("children" in state or "regions" in state) and self.chance(0.4):
            state["doneEvent"] = self.random.choice(self.events)

    def script(self, length):
        strangers = ["a.b.x", "a.x", "x"]
        return self.random.choices([*self.events * 3, *strangers], k=length)

"""Seeded random SCXML charts, with expressions that are Python's too."""

import random
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

EVENTS = ("a", "b", "c", "a.x", "a.x.y", "b.x")
FIRED = (*EVENTS, "a", "b", "c", "a", "b", "c", "a.z", "ab", "other")
RAISED = ("a", "b.x", "r", "r", "r", "r.x", "unheard")
DESCRIPTORS = (*EVENTS, "a", "b", "c", "a.*", "b.", "r", "r.x", "a c", "b c", "b.x r")


@dataclass(eq=False)
class _State:
    id: str
    tag: str
    parent: "_State | None"
    children: list = field(default_factory=list)
    histories: list = field(default_factory=list)

    def beneath(self):
        """With history states."""
        below = [s for child in self.children for s in (child, *child.beneath())]
        return self.histories + below


class RandomScxml:
    """Each chart uses only some features, since one use can change how all of it runs."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.has_data = self.chance(0.65)
        self.has_errors = self.chance(0.5)
        self.has_eventless = self.chance(0.5)
        self.reads_fields = self.has_data and self.chance(0.25)
        self.watches = self.chance(0.3)
        self.content = self.pick([0, 0.15, 0.4, 0.7])
        self.regions = self.pick([0, 0.4, 0.7])
        self.spare = self.pick([4, 8, 14, 22])
        self.serial = 0
        root = _State("", "scxml", None)
        self.grow(root, 0)
        self.all = root.beneath()
        self.states = [state for state in self.all if state.tag != "history"]
        holders = [s for s in self.states if self.has_data and s.tag != "final"]
        self.owners = [state for state in holders if self.chance(0.25)]
        self.text = tostring(self.element(root), encoding="unicode")

    def events(self, count):
        """Names, each with its data."""
        return [
            (self.pick(FIRED), self.pick([None, {"k": self.random.randrange(5)}]))
            for _ in range(count)
        ]

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, items):
        return self.random.choice(items)

    def name(self, stem):
        self.serial += 1
        return f"{stem}{self.serial}"

    def grow(self, state, depth):
        for place in range(self.pick([1, 2, 2, 2, 3, 3, 4])):
            self.spare -= 1
            nests = self.spare > 0 and depth < 4 and self.chance(0.55 if depth else 0.8)
            may_end = state.tag != "parallel" and (place or self.chance(0.1))
            if may_end and self.chance(0.3 if depth else 0.1):
                tag, nests = "final", False
            else:
                tag = "parallel" if nests and self.chance(self.regions) else "state"
            state.children.append(child := _State(self.name("s"), tag, state))
            if nests:
                self.grow(child, depth + 1)
        while depth and len(state.histories) < 2 and self.chance(0.3):
            state.histories.append(_State(self.name("h"), "history", state))

    def targets(self, pool):
        """One of them, and perhaps others that can be active with it."""
        chosen = [self.pick(pool)]
        for other in [self.pick(pool) for _ in range(self.pick([0, 0, 2, 6]))]:
            if all(_are_orthogonal(other, each) for each in chosen):
                chosen.append(other)
        return " ".join(state.id for state in chosen)

    def element(self, state):
        element = Element(state.tag, {"id": state.id} if state.parent else {})
        if state.parent is None:
            binding = self.pick(["early", "late"])
            element.attrib = {
                "version": "1.0",
                "datamodel": "python",
                "binding": binding,
            }
        self.add_data(element, state)
        if state.children and state.tag != "parallel" and self.chance(0.6):
            targets = self.targets(state.beneath())
            if state.parent and self.chance(0.6):
                self.add_default(SubElement(element, "initial"), targets)
            else:
                element.set("initial", targets)
        for tag in ("onentry", "onexit") * 2 if state.parent else ():
            if self.chance(self.content * 0.7):
                self.add_block(SubElement(element, tag))
        if state.tag == "final":
            self.add_done_data(element)
        elif state.parent:
            for _ in range(self.pick([0, 1, 2, 3, 4, 5])):
                self.add_transition(element, state)
        parts = [*map(self.element, state.children)]
        for history in state.histories:
            parts.insert(self.random.randint(0, len(parts)), self.history(history))
        element.extend(parts)
        return element

    def history(self, state):
        kind, owner = self.pick(["shallow", "deep"]), state.parent
        element = Element("history", id=state.id, type=kind)
        deeper = [s for s in owner.beneath() if s.tag != "history"]
        self.add_default(
            element, self.targets(deeper if kind == "deep" else owner.children)
        )
        return element

    def add_default(self, element, targets):
        transition = SubElement(element, "transition", target=targets)
        if self.content:
            self.add_block(transition)

    def add_data(self, element, state):
        if state.parent is None and self.has_data:
            values = {"n": "1", "m": "n + 1", "item": "0", "index": "0"}
        elif state in self.owners:
            values = {f"v{state.id}": self.number()}
        else:
            return
        model = SubElement(element, "datamodel")
        for name, text in values.items():
            SubElement(model, "data", id=name, expr=text)

    def add_done_data(self, final):
        if self.has_data and self.chance(0.6):
            element = SubElement(final, "donedata")
            if self.chance(0.3):
                SubElement(element, "content", expr=f"{{'k': {self.number()}}}")
            else:
                for name in self.pick(["k", "jk"]):
                    SubElement(element, "param", name=name, expr=self.number())

    def add_transition(self, element, state):
        transition = SubElement(element, "transition")
        is_eventless = self.has_eventless and self.chance(0.18)
        if not is_eventless:
            transition.set("event", self.descriptor(state))
        if self.chance(0.9 if is_eventless else 0.3):
            transition.set("cond", self.condition(asks=True))
        if is_eventless or self.chance(0.85):
            near = [state.parent.beneath(), state.parent.children, state.beneath()]
            pool = self.pick([*near, []]) or self.all
            if is_eventless and self.chance(0.9):  # onward, as most others would loop
                siblings = (
                    state.parent.children if state.parent.tag != "parallel" else []
                )
                later = [s for s in siblings if int(s.id[1:]) > int(state.id[1:])]
                pool = [*later, *[s for each in later for s in each.beneath()]]
            if pool:
                transition.set("target", self.targets(pool))
            else:
                transition.set("event", self.descriptor(state))
        if self.chance(0.3):
            transition.set("type", "internal")
        if self.chance(self.content):
            self.add_block(transition)

    def descriptor(self, state):
        if self.chance(0.6 if state.children else 0.9):
            return self.pick(DESCRIPTORS)
        done = [f"done.state.{each.id}" for each in (state, state, state.parent)]
        return self.pick(["*", "done", "error", "error.execution", *done * 2])

    def is_in(self):
        return f"In('{self.pick(self.states).id}')"

    def number(self):
        texts = [str(self.random.randrange(9))]
        if self.has_data:
            texts += ["n", "m", "(n * 3 + m + 1) % 11", "(m + item + index) % 7"]
        if self.watches:
            texts += [f"(1 if {self.is_in()} else 2)"] * 2
        if self.has_errors and self.chance(0.3):
            texts = ["1 // 0"]
            if self.has_data:
                texts += ["6 // (n % 3)", "[4, 5][m % 3]", "_event.data['k']"]
                texts += [f"v{state.id} + 1" for state in self.owners[:3]]
        return self.pick(texts)

    def condition(self, asks):
        texts = ["True", "False"]
        if asks:
            one, other = self.is_in(), self.is_in()
            texts += [one, f"not {one}", f"{one} or {other}", f"{one} and not {other}"]
        if self.has_data:
            texts += ["n % 2 == 0", "m > n", "n % 3 == 1", "n < 4"]
            texts += [f"{self.is_in()} or n % 2"] * asks
        if self.has_errors:
            texts += ["6 // (n % 3) == 3", "_event.name == 'a'"] * self.has_data
            texts += ["[][0]"] * self.chance(0.3)
        if self.reads_fields:
            texts += ["_event and _event.type == 'internal'"]
        return self.pick(texts)

    def add_block(self, element, depth=0):
        for _ in range(self.pick([1, 1, 2, 3])):
            kinds = ["log"] * 5 + ["raise", "send"] + ["if"] * (depth < 2)
            if self.has_data:
                kinds += ["assign"] * 3 + ["script"] + ["foreach"] * (depth < 2)
            getattr(self, f"add_{self.pick(kinds)}")(element, depth + 1)

    def add_log(self, element, depth):
        texts = [self.number()] * 3 + ["_event.name"] * self.has_data
        texts += ["_event and _event.type"] * self.reads_fields
        SubElement(element, "log", label=self.name("l"), expr=self.pick(texts))

    def add_raise(self, element, depth):
        SubElement(element, "raise", event=self.pick(RAISED))

    def add_send(self, element, depth):
        if self.chance(0.15):
            SubElement(element, "cancel", sendid="t")
            return
        ways = [{}, {"target": "#_internal"}, {"delay": "1s", "id": "t"}]
        ways += [{"target": "nowhere"}] * self.has_errors
        send = SubElement(element, "send", self.pick(ways), event=self.pick(RAISED))
        if self.chance(0.5):
            SubElement(send, "param", name="k", expr=self.number())

    def add_assign(self, element, depth):
        names = ["n", "n", "m", *[f"v{state.id}" for state in self.owners[:1]]]
        SubElement(element, "assign", location=self.pick(names), expr=self.number())

    def add_script(self, element, depth):
        SubElement(element, "script").text = f"m = (m + 1) % 5; n = {self.number()}"

    def add_if(self, element, depth):
        cases = SubElement(element, "if", cond=self.condition(self.watches))
        self.add_block(cases, depth)
        for tag in self.pick([[], ["else"], ["elseif"], ["elseif", "elseif", "else"]]):
            head = SubElement(cases, tag)
            if tag == "elseif":
                head.set("cond", self.condition(self.watches))
            self.add_block(cases, depth)

    def add_foreach(self, element, depth):
        array = self.pick(["[]", "[n, m]", "[3, 1, 2]", *["n"] * self.has_errors])
        index = self.pick([{}, {"index": "index"}])
        loop = SubElement(element, "foreach", index, array=array, item="item")
        self.add_block(loop, depth)


def _are_orthogonal(one, other):
    """Whether they lie in different regions. A history state covers all of its parent."""
    paths = []
    for state in (one, other):
        state, path = state.parent if state.tag == "history" else state, []
        while state:
            state, path = state.parent, [state, *path]
        paths.append(path)
    forks = [a.parent for a, b in zip(*paths, strict=False) if a is not b]
    return bool(forks) and forks[0].tag == "parallel"

"""A plain interpreter of SCXML text, after appendix D of the standard.

It shares nothing with the compiler: it walks the XML, and expressions go to `eval`. It has
no invocations and no clock; what a step logs, sends and cancels is listed in `effects`.
Where it departs from the appendix, a comment says so.
"""

from types import SimpleNamespace
from xml.etree import ElementTree

STATES = ("state", "parallel", "final")
ERROR = "error.execution"


class Overflow(Exception):
    """The step took more turns than it was allowed, and has been undone."""


class _Failed(Exception):
    """Ends the block that is running."""


class Reference:
    def __init__(self, text):
        self.root = ElementTree.fromstring(text)
        elements = list(self.root.iter())
        self.order = {element: place for place, element in enumerate(elements)}
        self.parent = {child: element for element in elements for child in element}
        named = [e for e in elements if e.tag in (*STATES, "history")]
        self.by_id = {element.get("id"): element for element in named}
        self.is_late = self.root.get("binding") == "late"
        self.active, self.history, self.bound = set(), {}, set()
        self.data = {datum.get("id"): None for datum in self.root.iter("data")}
        self.event = self.output = None
        self.done = False

    @property
    def configuration(self):
        return tuple(state.get("id") for state in self.leaves())

    def start(self, limit):
        self.begin()
        self.bind(self.root)
        entry = _Entry(self)
        entry.aim(self.initial(self.root), self.root)
        self.enter(entry)
        self.settle(limit)

    def fire(self, name, data, limit):
        self.begin()
        if self.done:
            return
        kept = [dict(self.data), set(self.active), dict(self.history), set(self.bound)]
        self.event = SimpleNamespace(name=name, data=data, type="external")
        self.microstep(self.select(name))
        try:
            self.settle(limit)
        except Overflow:
            self.data, self.active, self.history, self.bound = kept
            self.done = False
            raise

    def begin(self):
        self.queue, self.effects, self.exited, self.entered = [], [], [], []
        self.moved = False

    def settle(self, limit):
        is_quiet = False
        for _ in range(limit + 1):
            if self.done:
                return self.finish()
            waiting = len(self.queue)
            transitions = self.select(None)
            if is_quiet:  # departure: the appendix would go round for ever
                del self.queue[waiting:]
            if not transitions:
                if not self.queue:
                    return None
                self.event = self.queue.pop(0)
                transitions = self.select(self.event.name)
            is_quiet = not transitions and self.event.name == ERROR
            self.microstep(transitions)
        raise Overflow

    def finish(self):
        """Departure: the final state is put back, so that it can be asked for."""
        (final,) = self.active
        for block in final.findall("onexit"):
            self.run(block)
        self.active = set()
        self.output = self.done_data(final)
        self.active = {final}

    # The tree.

    def children(self, state):
        return [child for child in state if child.tag in STATES]

    def ancestors(self, state):
        while state is not self.root:
            state = self.parent[state]
            yield state

    def is_inside(self, state, other):
        return other in self.ancestors(state)

    def is_compound(self, state):
        return state.tag in ("state", "scxml") and bool(self.children(state))

    def in_order(self, states):
        return sorted(states, key=self.order.get)

    def leaves(self):
        return self.in_order(s for s in self.active if not self.children(s))

    def targets(self, transition):
        return [self.by_id[id] for id in transition.get("target", "").split()]

    def initial(self, state):
        if (transition := state.find("initial/transition")) is not None:
            return self.targets(transition)
        named = [self.by_id[id] for id in state.get("initial", "").split()]
        return named or self.children(state)[:1]

    def effective(self, targets):
        found = []
        for target in targets:
            if target.tag != "history":
                found.append(target)
            else:
                default = self.targets(target.find("transition"))
                found += self.history.get(target) or self.effective(default)
        return found

    def is_finished(self, state):
        children = self.children(state)
        if state.tag == "parallel":
            return all(map(self.is_finished, children))
        return any(child.tag == "final" and child in self.active for child in children)

    # Selecting.

    def select(self, name):
        enabled, tried = [], []
        for leaf in self.leaves():
            candidates = [
                transition
                for state in (leaf, *self.ancestors(leaf))
                for transition in state.findall("transition")
                if _matches(transition.get("event"), name)
            ]
            if candidates in tried:  # departure: it would only repeat their errors
                continue
            tried.append(candidates)
            first = next((each for each in candidates if self.holds(each)), None)
            if first is not None and first not in enabled:
                enabled.append(first)
        kept = []
        for transition in enabled:
            rivals = [t for t in kept if self.exit_set(t) & self.exit_set(transition)]
            source = self.parent[transition]
            if all(self.is_inside(source, self.parent[t]) for t in rivals):
                kept = [t for t in kept if t not in rivals] + [transition]
        return kept

    def domain(self, transition):
        source = self.parent[transition]
        targets = self.effective(self.targets(transition))
        if not targets:
            return None
        own = [source] if transition.get("type") == "internal" else []
        return next(
            state
            for state in filter(self.is_compound, (*own, *self.ancestors(source)))
            if all(self.is_inside(target, state) for target in targets)
        )

    def exit_set(self, transition):
        domain = self.domain(transition)
        return {state for state in self.active if self.is_inside(state, domain)}

    # Moving.

    def microstep(self, transitions):
        self.moved = self.moved or bool(transitions)
        domains = list(map(self.domain, transitions))
        leaving = self.in_order({s for t in transitions for s in self.exit_set(t)})
        for state in leaving:
            for history in state.findall("history"):
                is_deep = history.get("type") == "deep"
                states = self.leaves() if is_deep else self.children(state)
                self.history[history] = [
                    s for s in states if s in self.active and self.is_inside(s, state)
                ]
        for state in reversed(leaving):
            for block in state.findall("onexit"):
                self.run(block)
            self.active.remove(state)
            self.exited.append(state.get("id"))
        entry = _Entry(self)
        for transition, domain in zip(transitions, domains, strict=True):
            self.run(transition)
            entry.aim(self.targets(transition), domain)
        self.enter(entry)

    def enter(self, entry):
        for state in self.in_order(entry.states):
            self.active.add(state)
            self.entered.append(state.get("id"))
            if self.is_late:
                self.bind(state)
            blocks = state.findall("onentry")
            if state in entry.by_default:
                blocks += state.findall("initial/transition")
            for block in blocks + entry.history_content.get(state, []):
                self.run(block)
            if state.tag == "final":
                self.complete(state)

    def complete(self, final):
        parent = self.parent[final]
        if parent is self.root:
            self.done = True
            return
        self.put(f"done.state.{parent.get('id')}", "platform", self.done_data(final))
        above = self.parent[parent]
        if above.tag == "parallel" and self.is_finished(above):
            self.put(f"done.state.{above.get('id')}", "platform")

    # Data and content.

    def put(self, name, type, data=None):
        self.queue.append(SimpleNamespace(name=name, type=type, data=data))

    def fail(self):
        self.put(ERROR, "platform", {})
        raise _Failed

    def value(self, text):
        names = {"_event": self.event, "In": lambda id: self.by_id[id] in self.active}
        try:
            return eval(text, self.data | names)
        except (ArithmeticError, AttributeError, LookupError, TypeError):
            return self.fail()

    def attempt(self, text):
        """The value in a list, which is empty if it fails."""
        try:
            return [self.value(text)]
        except _Failed:
            return []

    def holds(self, element):
        return any(self.attempt(element.get("cond", "True")))

    def bind(self, state):
        if state not in self.bound:
            self.bound.add(state)
            for datum in state.findall("datamodel/data" if self.is_late else ".//data"):
                self.data[datum.get("id")] = [*self.attempt(datum.get("expr")), None][0]

    def done_data(self, final):
        if (content := final.find("donedata/content")) is not None:
            return [*self.attempt(content.get("expr")), None][0]
        params = final.findall("donedata/param")
        pairs = [
            (p.get("name"), v) for p in params for v in self.attempt(p.get("expr"))
        ]
        return dict(pairs) or None

    def run(self, block):
        try:
            self.execute(block)
        except _Failed:
            pass

    def execute(self, items):
        for item in items:
            getattr(self, f"do_{item.tag}")(item)

    def do_log(self, item):
        self.effects.append(("log", item.get("label"), self.value(item.get("expr"))))

    def do_raise(self, item):
        self.put(item.get("event"), "internal")

    def do_assign(self, item):
        self.data[item.get("location")] = self.value(item.get("expr"))

    def do_script(self, item):
        for statement in item.text.split(";"):
            name, _, text = statement.partition("=")
            self.data[name.strip()] = self.value(text)

    def do_cancel(self, item):
        self.effects.append(("cancel", item.get("sendid")))

    def do_send(self, item):
        event, target = item.get("event"), item.get("target")
        data = {p.get("name"): self.value(p.get("expr")) for p in item} or None
        if target == "#_internal":
            self.put(event, "internal", data)
        elif target:
            self.fail()
        else:
            self.effects.append(("timer" if item.get("delay") else "send", event, data))

    def do_if(self, item):
        branches = [(item, [])]
        for child in item:
            if child.tag in ("elseif", "else"):
                branches.append((child, []))
            else:
                branches[-1][1].append(child)
        self.execute(next((body for head, body in branches if self.holds(head)), []))

    def do_foreach(self, item):
        if not isinstance(values := self.value(item.get("array")), list):
            self.fail()
        for index, value in enumerate(values):
            self.data[item.get("item")] = value
            if item.get("index"):
                self.data[item.get("index")] = index
            self.execute(item)


class _Entry:
    """The states that a microstep enters."""

    def __init__(self, chart):
        self.chart = chart
        self.states, self.by_default, self.history_content = set(), set(), {}

    def aim(self, targets, domain):
        """Departure: the way to what a history state stands for begins at the domain.

        The appendix begins it at the history's parent, which may be further up, and then
        enters states that were never left. Section 3.13 says that those are not entered.
        """
        for target in targets:
            self.note_default(target)
        targets = self.chart.effective(targets)
        for target in targets:
            self.descend(target)
        for target in targets:
            for above in self.chart.ancestors(target):
                if above is domain:
                    break
                self.states.add(above)
                self.fill(above)

    def note_default(self, target):
        if target.tag == "history" and target not in self.chart.history:
            default = target.find("transition")
            self.history_content[self.chart.parent[target]] = [default]
            for each in self.chart.targets(default):
                self.note_default(each)

    def descend(self, state):
        self.states.add(state)
        if self.chart.is_compound(state):
            self.by_default.add(state)
            self.aim(self.chart.initial(state), state)
        self.fill(state)

    def fill(self, state):
        for child in self.chart.children(state) if state.tag == "parallel" else ():
            if not any(self.chart.is_inside(other, child) for other in self.states):
                self.descend(child)


def _matches(descriptors, name):
    if descriptors is None or name is None:
        return descriptors is name
    stems = [word.removesuffix("*").removesuffix(".") for word in descriptors.split()]
    return any(not stem or f"{name}.".startswith(f"{stem}.") for stem in stems)

"""An interpreter of the IR's step semantics, as plain as it can be, for use as an oracle.

It shares no code with the product. It knows the guard expressions that random charts
use, and records starts and stops as (kind, id).
"""

import operator
from collections import deque

ROOT = ""


class Overflow(Exception):
    pass


class Reference:
    def __init__(self, ir, behaviors, context, limit):
        self.limit = limit
        self.name, self.behaviors, self.context = ir["name"], behaviors, context
        self.states, self.parent, self.siblings = {}, {}, {}
        root = {"name": ROOT, "children": ir["states"], "initialChild": None}
        self._index([root | ir.get("root", {})], None)
        self.private = ir.get("privateEvents", [])
        self.active, self.records = set(), {}
        self._begin(None)
        goal = self._goals(ir["initial"])
        self._enter(ROOT, goal)
        self._settle()
        self._drain()

    def _index(self, states, parent):
        names = [state["name"] for state in states]
        for state in states:
            name = state["name"]
            self.states[name], self.parent[name], self.siblings[name] = (
                state,
                parent,
                names,
            )
            for members, _ in self._containers(name):
                self._index(members, name)
        return names

    def _containers(self, name):
        state = self.states[name]
        if state.get("children"):
            return [(state["children"], state["initialChild"])]
        return [(r["states"], r["initialChild"]) for r in state.get("regions", [])]

    def _lineage(self, name):
        return [] if name is None else [name, *self._lineage(self.parent[name])]

    def _active_in(self, names):
        return next(name for name in names if name in self.active)

    def _active_children(self, name):
        groups = [[s["name"] for s in members] for members, _ in self._containers(name)]
        return [self._active_in(group) for group in groups]

    def _exit_order(self, name):
        below = [s for c in self._active_children(name) for s in self._exit_order(c)]
        return [*below, name]

    def _leaves(self, name):
        return [s for s in self._exit_order(name) if not self._containers(s)]

    def _complete(self, name):
        return all(self.states[leaf].get("isFinal") for leaf in self._leaves(name))

    @property
    def configuration(self):
        return tuple(self._leaves(ROOT))

    @property
    def done(self):
        return self._complete(ROOT)

    def _begin(self, event):
        self.event, self.queue, self.marked, self.offering = event, deque(), set(), []
        self.effects, self.exited, self.entered, self.calls = [], [], [], []
        self.guard_tried = False

    def fire(self, event):
        before = set(self.active), dict(self.records), self.context
        self._begin(event)
        try:
            if event not in self.private and self._offer(ROOT, self.context):
                self._drain()
                return "success"
        except Overflow:
            self.active, self.records, self.context = before
            raise
        single = len(self.configuration) == 1
        return "guardFailed" if self.guard_tried and single else "invalidTransition"

    def _drain(self):
        for _ in range(self.limit + 1):
            if self.queue:
                self.event = self.queue.popleft()
                self._offer(ROOT, self.context)
                continue
            enabled = (
                (name, t)
                for name in self._exit_order(ROOT)
                for t in self.states[name].get("transitions", [])
                if t.get("eventLess") and self._passes(t, self.context)
            )
            found = next(enabled, None)
            if found is None:
                return
            self._take(*found)
        raise Overflow

    def _offer(self, name, context):
        state = self.states[name]
        if state.get("children") and self._offer(
            self._active_children(name)[0], context
        ):
            return True
        if state.get("regions"):
            handled = False
            self.offering.append(name)
            for region in state["regions"]:
                members = [s["name"] for s in region["states"]]
                handled |= self._offer(self._active_in(members), context)
                if name not in self.offering:
                    break
            else:
                self.offering.remove(name)
            self._settle()
            if handled:
                return True
        own = [t for t in state.get("transitions", []) if not t.get("eventLess")]
        wild = [t for t in own if t.get("wildcard")]
        prefixed = [t for t in own if t.get("prefix")]
        named = [t for t in own if t not in wild + prefixed and t["on"] == self.event]
        if any(t.get("forbidden") for t in named):
            return True
        words = self.event.split(".") if isinstance(self.event, str) else []
        prefixes = [".".join(words[:n]) for n in range(len(words), 0, -1)]
        groups = [[t for t in prefixed if t["on"] == prefix] for prefix in prefixes]
        for group in (named, *groups, wild):
            for t in group:
                if not t.get("forbidden") and self._passes(t, context):
                    self._take(name, t)
                    return True
            if any(t.get("forbidden") for t in group):
                return True
        return False

    def _call(self, kind, ref, context):
        self.calls.append((kind, ref["name"], self.event))
        return self.behaviors[ref["name"]](context, None, **ref.get("params", {}))

    def _passes(self, t, context):
        self.guard_tried |= bool(t.get("guards") or t.get("guardExpr"))
        if not all(self._call("guard", g, context) for g in t.get("guards", [])):
            return False
        return "guardExpr" not in t or self._value(t["guardExpr"], context)

    def _value(self, node, context):
        values = (self._value(child, context) for child in node.get("children", []))
        match node["op"]:
            case "leaf":
                return self._call("guard", node["ref"], context)
            case "stateIn":
                return node["in"] in self.active
            case "and":
                return all(values)
            case "or":
                return any(values)
            case "not":
                return not next(values)
            case "field":
                return context[node["path"]]
            case "literal":
                return node["literal"]["value"]
            case "in":
                return next(values) in [member["value"] for member in node["set"]]
            case op:
                return getattr(operator, op)(*values)

    def _phase(self, actions, assigns):
        for ref in actions:
            if ref["name"] == "crucible.cancel":
                self.effects.append(("crucible.cancelScheduled", ref["params"]["id"]))
            elif (effect := self._call("action", ref, self.context)) is not None:
                self.effects.append(effect)
        for ref in assigns:
            self.context = self._call("assign", ref, self.context)

    def _take(self, source, t):
        target = None if t.get("internal") or t.get("forbidden") else t.get("to")
        old = new = None
        several = t.get("targets")
        if several:
            target = self._across(*several)
        if target is not None:
            recalls = bool(self.states[target].get("historyType"))
            anchor = self.parent[target] if recalls else target
            if (across := self._across(source, anchor)) is not None:
                old = new = across
            elif anchor not in self.active:
                new = [s for s in self._lineage(anchor) if s not in self.active][-1]
                old = self._active_in(self.siblings[new])
            elif t.get("reenter") or several:
                old = new = anchor
            elif recalls:
                old = self._active_children(anchor)[0]
        if old is not None:
            self._exit(old)
        self._phase(t.get("effects", []), t.get("assigns", []))
        self.queue += t.get("raise", [])
        if old is not None:
            goals = several or self._goals(target)
            self._enter(self._toward(self.siblings[old], goals, new), goals)
            self._settle()

    def _across(self, a, b):
        for x in self._lineage(a):
            for y in self._lineage(b):
                if self.parent[x] == self.parent[y] and y not in self.siblings[x]:
                    return self.parent[x]
        return None

    def _goals(self, target):
        state, owner = self.states[target], self.parent[target]
        if not state.get("historyType"):
            return [target]
        if owner in self.records:
            return self.records[owner][state["historyType"] - 1]
        return [state.get("historyDefault", self.states[owner]["initialChild"])]

    def _toward(self, names, goals, otherwise):
        held = {name for goal in goals for name in self._lineage(goal)}
        return next((name for name in names if name in held), otherwise)

    def _exit(self, name):
        order = self._exit_order(name)
        for s in order:
            if self.states[s].get("children"):
                self.records[s] = self._active_children(s), self._leaves(s)
        for s in order:
            self._phase(
                self.states[s].get("onExit", []), self.states[s].get("onExitAssign", [])
            )
            self.queue += [x["raise"] for x in self.states[s].get("exitSteps", [])]
            self.marked.discard(s)
            self.active.remove(s)
            if s in self.offering:
                self.offering.remove(s)
        self.exited += order
        self.effects += [(stop, id) for s in order for _, stop, id in self._work(s)]

    def _entry_order(self, name, goals):
        order = [name]
        for members, initial in self._containers(name):
            child = self._toward([s["name"] for s in members], goals, initial)
            order += self._entry_order(child, goals)
        return order

    def _enter(self, name, goals):
        order = self._entry_order(name, goals)
        for s in order:
            self.active.add(s)
            self._phase(
                self.states[s].get("onEntry", []),
                self.states[s].get("onEntryAssign", []),
            )
            self.queue += [x["raise"] for x in self.states[s].get("entrySteps", [])]
            if self.states[s].get("isFinal"):
                self.marked.update(self._lineage(s)[1:])
        self.entered += [s for s in order if s != ROOT]
        self.effects += [(start, id) for s in order for start, _, id in self._work(s)]

    def _work(self, name):
        state, prefix = self.states[name], f"{self.name}:{name}"
        for i, t in enumerate(state.get("transitions", [])):
            if "after" in t:
                yield "crucible.scheduleAfter", "crucible.cancelScheduled", f"{prefix}:after:{i}"
        calls = list(enumerate(state.get("invoke", [])))
        for i in [i for i, call in calls if not call.get("kind")]:
            yield "crucible.startService", "crucible.stopService", f"{prefix}:invoke:{i}"
        for i in [i for i, call in calls if call.get("kind")]:
            yield "crucible.spawnActor", "crucible.stopActor", f"{prefix}:actor:{i}"

    def _settle(self):
        waiting = {s for name in self.offering for s in self._lineage(name)}
        for s in self._exit_order(ROOT):
            if s in self.marked and s not in waiting:
                self.marked.remove(s)
                if self._complete(s):
                    self._phase(self.states[s].get("onDone", []), [])
                    if s == ROOT:
                        self.effects += [(stop, id) for _, stop, id in self._work(s)]
                    if "doneEvent" in self.states[s]:
                        self.queue.append(self.states[s]["doneEvent"])

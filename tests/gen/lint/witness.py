"""Holds lint's findings against what a chart really does.

`Witness.chart` is the chart with an action in every transition, entry and exit, which
notes that it ran. Raised events carry the place that they came from.
"""

from dataclasses import replace

from crucible_gen.model import Action, Raise, Ref

NEVER_TAKEN = (
    "dead-transition",
    "nondeterministic",
    "shadowed-transition",
    "contradictory-guard",
)


class Witness:
    def __init__(self, chart, never_taken=NEVER_TAKEN):
        self.never_taken = never_taken
        self.findings = {}
        for found in chart.temper():
            self.findings.setdefault(found.location, {})[found.code] = found
        self.claims, self.refuted = [], set()
        children = {name: self.watched(child) for name, child in chart.charts.items()}
        self.chart = replace(self.watched(chart), charts=children)

    def quench(self, behaviors):
        return self.chart.quench({**behaviors, "saw": self.saw, "heard": self.heard})

    def saw(self, context, event, *, claim):
        self.refuted.add(str(self.claims[claim]))

    def heard(self, context, event):
        if isinstance(event.data, dict) and "claim" in event.data:
            self.saw(context, event, claim=event.data["claim"])

    def claim(self, site, *codes):
        """The numbers of the findings at a place."""
        here = self.findings.get(site.locate(), {})
        found = [here[code] for code in codes if code in here]
        self.claims += found
        return list(range(len(self.claims) - len(found), len(self.claims)))

    def watched(self, chart):
        self.listens = any(
            "is raised where" in found.message
            for here in self.findings.values()
            for found in here.values()
        )
        return replace(chart, root=self.state(chart.root, []))

    def state(self, state, above):
        lost = above + self.claim(state.site, "unreachable-state")
        changes = {"children": tuple(self.state(c, lost) for c in state.children)}
        if not (state.is_history or state.choice or state.kind == "region"):
            changes["entry"] = _seeing(lost) + self.block(state.entry, state.site)
        transitions = tuple(map(self.transition, state.transitions))
        return replace(state, transitions=transitions, **changes)

    def transition(self, transition):
        if transition.forbidden:
            return transition
        block = _seeing(self.claim(transition.site, *self.never_taken))
        if self.listens and transition.events:
            block += (Action(Ref("heard")),)
        return replace(
            transition, block=block + self.block(transition.block, transition.site)
        )

    def block(self, block, site):
        return tuple(self.item(item, site) for item in block)

    def item(self, item, site):
        found = self.findings.get(site.locate(), {}).get("unhandled-event")
        if isinstance(item, Raise) and found and item.data is None:
            words = found.message.replace('"', "")
            if f"event {item.event} is raised where" in words:
                (claim,) = self.claim(site, "unhandled-event")
                return Raise(item.event, {"claim": claim})
        return item


def _seeing(claims):
    return tuple(Action(Ref("saw", {"claim": claim})) for claim in claims)

from dataclasses import replace

from crucible_runtime import Event

from .facts import Facts


def set_assignee(facts: Facts, event: Event[str], /) -> Facts:
    return replace(facts, assignee=event.data)


def count_reopening(facts: Facts, event: Event, /) -> Facts:
    return replace(facts, reopened=facts.reopened + 1)

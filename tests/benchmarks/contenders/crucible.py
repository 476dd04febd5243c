"""Our generated module, as `crucible compile` writes it."""

from itertools import repeat

from crucible_runtime import Snapshot

from ..generated import import_source, source_of
from ..workloads import BEHAVIORS
from .base import Contender


class Crucible(Contender):
    restores_by = "`Machine.restore(Snapshot.from_json(text))`, which validates it"

    def __init__(self, workload):
        self.machine = import_source(source_of(workload.path)).quench(BEHAVIORS)

    def context(self):
        return 0

    def cast(self):
        return self.machine.cast(0)

    def fire(self, instance, count):
        fire = instance.fire
        for _ in repeat(None, count):
            fire("t")

    def save(self, instance):
        return instance.snapshot().to_json()

    def restore(self, saved):
        return self.machine.restore(Snapshot.from_json(saved))

    def leaves(self, instance):
        return instance.configuration

    def count(self, instance):
        return instance.context

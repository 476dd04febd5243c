"""What the sections ask of a contender."""

from abc import ABC, abstractmethod


class Contender(ABC):
    """One workload in one library. The constructor defines the machine, untimed."""

    restores_by: str
    """How `restore` works, for the report."""

    @staticmethod
    def expresses(workload):
        return True

    @abstractmethod
    def context(self):
        """A context such as an instance holds, whose size is not the library's doing."""

    @abstractmethod
    def cast(self):
        """A new instance that has entered its initial state."""

    @abstractmethod
    def fire(self, instance, count):
        """Send `t` that many times, one call for each, each run to completion."""

    @abstractmethod
    def save(self, instance):
        """The instance as text, or as bytes if the library has no text form."""

    @abstractmethod
    def restore(self, saved):
        """An instance that continues from `saved`, ready for events."""

    @abstractmethod
    def leaves(self, instance):
        """The names of the active leaves, as the chart spells them."""

    @abstractmethod
    def count(self, instance):
        """The value of the counter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Facts:
    """The columns that the chart reads and writes."""

    assignee: str | None = None
    reopened: int = 0

from dataclasses import dataclass


@dataclass(frozen=True)
class Link:
    port: int
    failures: int = 0
    """In a row, since the last line."""
    lines: int = 0

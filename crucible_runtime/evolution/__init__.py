"""What changed between two versions of a chart, and what that does to stored instances."""

from .changes import Change, Comparison
from .machines import ChartLike, compare

__all__ = ["Change", "ChartLike", "Comparison", "compare"]

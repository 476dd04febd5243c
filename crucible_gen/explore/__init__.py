"""Running a chart that has no behaviors, and finding all that it can do.

`derive` rewrites a chart to ask an oracle about what it leaves open, and `standins`
binds the module that is generated from that. `simulate` answers as it is told; `explore`
answers every way.
"""

from .derive import TransitionId
from .graph import Exploration
from .paths import AUTO, Answers, Hop, Need, Path
from .search import LIMIT, explore

__all__ = [
    "AUTO",
    "LIMIT",
    "Answers",
    "Exploration",
    "Hop",
    "Need",
    "Path",
    "TransitionId",
    "explore",
]

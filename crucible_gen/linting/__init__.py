"""What is probably wrong in a chart that has a meaning. `Chart.temper` is the way in.

Nothing is run. Each rule errs toward silence: what it calls impossible is so for any
behaviors, as long as a guard that is asked the same thing twice gives the same answer.
"""

from .guards import disjoint, satisfiable

__all__ = ["disjoint", "satisfiable"]

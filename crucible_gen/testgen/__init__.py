"""What the tests that `crucible_gen.generate_tests` writes run on, and what it gives."""

from .rig import Rig, RigRun
from .writing import Suite

__all__ = ["Rig", "RigRun", "Suite"]

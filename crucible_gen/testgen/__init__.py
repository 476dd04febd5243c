"""Writing a pytest file that takes every transition, and what that file runs on."""

from .rig import Rig, Run
from .writing import Suite, Uncovered, generate_tests

__all__ = ["Rig", "Run", "Suite", "Uncovered", "generate_tests"]

"""Carrying out the effects of a step: timers, services and child machines.

The public names are those of `crucible_runtime`, which loads each on first use.
"""

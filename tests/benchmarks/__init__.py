"""Benchmarks: `python -m tests.benchmarks [SECTION ...]`.

A section is a module in `sections` whose `run()` yields tables, notes and goals. A
contender is a module in `contenders` that writes the workloads in one library.
"""

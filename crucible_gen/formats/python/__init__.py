"""Charts in the Python DSL."""

from .reader import is_chart_file, read_python, split_spec

__all__ = ["is_chart_file", "read_python", "split_spec"]

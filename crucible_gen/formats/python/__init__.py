"""Charts in the Python DSL."""

from .reader import is_chart_file, project_folder, read_python, split_spec

__all__ = ["is_chart_file", "project_folder", "read_python", "split_spec"]

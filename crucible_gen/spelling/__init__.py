"""How a chart's names, values and types are written in Python."""

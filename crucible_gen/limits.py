"""How large a chart may be. `docs/charts.md` lists the same figures."""

FILE_BYTES = 64 * 2**20
STATES = 100_000
STATE_DEPTH = 100
GUARD_DEPTH = 64
VALUE_DEPTH = 64
"""Of params, input, meta, unknown keys and the context schema."""

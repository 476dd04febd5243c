"""How large a chart may be. `docs/charts.md` and `docs/scxml.md` list the figures."""

FILE_BYTES = 64 * 2**20
STATES = 100_000
STATE_DEPTH = 100
GUARD_DEPTH = 64
VALUE_DEPTH = 64
"""Of params, input, meta, unknown keys and the context schema."""
XML_DEPTH = 500
XML_ELEMENTS = 2_000_000
CONTENT_DEPTH = 32
"""Of SCXML's `<if>` and `<foreach>`. This and the next keep within what Python nests."""
LOOP_DEPTH = 12

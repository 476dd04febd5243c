"""Each section's `run()` yields Markdown text and `Goal`s. List a new one here."""

SECTIONS = {
    "fire": ".sections.fire",
    "cast": ".sections.cast",
    "restore": ".sections.restore",
    "memory": ".sections.memory",
    "import": ".sections.imports",
    "cel": ".sections.cel",
    "scxml": ".sections.scxml",
    "hosts": ".sections.hosts",
    "scale": ".sections.scale",
}

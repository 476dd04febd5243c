"""Each section's `run()` yields Markdown text and `Goal`s. List a new one here."""

SECTIONS = {
    "fire": ".sections.fire",
    "corpus": ".sections.corpus",
    "cast": ".sections.cast",
    "restore": ".sections.restore",
    "memory": ".sections.memory",
    "import": ".sections.imports",
    "cel": ".sections.cel",
    "scxml": ".sections.scxml",
    "hosts": ".sections.hosts",
    "durable": ".sections.durable",
    "workers": ".sections.workers",
    "lifecycle": ".sections.lifecycle",
    "scale": ".sections.scale",
    "verify": ".sections.verify",
    "render": ".sections.render",
    "diff": ".sections.diff",
    "lint": ".sections.lint",
}

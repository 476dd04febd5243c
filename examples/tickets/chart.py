from crucible_gen.dsl import field, final, forge, on, state

from .facts import Facts

ticket = forge(
    "ticket",
    state(
        "open",
        state("new", on("assign", to="working", assign="set_assignee")),
        state("working", on("resolve", to="resolved")),
        on("reject", to="closed"),
    ),
    state(
        "resolved",
        on(
            "reopen", to="working", when=field("reopened") < 2, assign="count_reopening"
        ),
        on("close", to="closed"),
    ),
    final("closed"),
    context=Facts,
    events={"assign": str},
)

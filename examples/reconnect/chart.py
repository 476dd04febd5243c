from datetime import timedelta

from crucible_gen.dsl import after, always, field, final, forge, invoke, on, state

from .models import Link

WAITS = [timedelta(milliseconds=10) * 2**n for n in range(6)]

client = forge(
    "client",
    state(
        "running",
        state(
            "online",
            invoke("read_lines", on_done="lost", on_error="lost"),
            state("connecting", on("connected", to="connected")),
            state("connected", on("line", do="deliver", assign="count_line")),
            on("lost", to="lost"),
        ),
        state(
            "lost",
            *[
                always(
                    to=f"wait_{n}", when=field("failures") == n, assign="count_failure"
                )
                for n in range(len(WAITS))
            ],
            always(to="gave_up"),
        ),
        *[state(f"wait_{n}", after(wait, to="online")) for n, wait in enumerate(WAITS)],
        on("stop", to="stopped"),
    ),
    final("stopped"),
    final("gave_up"),
    context=Link,
    events={"line": str},
)

from crucible_gen.dsl import always, field, final, forge, on, on_any, state

from .models import Progress

remaining = field("remaining")
size_ends = on("cr", to="size_end")
digit = on("digit", to="size", when=remaining < 2**32, assign="add_digit")

chunked = forge(
    "chunked",
    state("start", digit),
    state("size", digit, on("semicolon", to="extension"), size_ends),
    state("extension", size_ends, on_any()),
    state("size_end", on("lf", to="body", when=remaining > 0), on("lf", to="trailers")),
    state(
        "body",
        on("data", do="deliver", assign="consume"),
        always(to="body_end", when=remaining == 0),
    ),
    state("body_end", on("cr", to="body_lf")),
    state("body_lf", on("lf", to="start")),
    state("trailers", on("cr", to="last_lf"), on_any(to="trailer")),
    state("trailer", on("cr", to="trailer_lf"), on_any()),
    state("trailer_lf", on("lf", to="trailers")),
    state("last_lf", on("lf", to="complete")),
    final("complete"),
    context=Progress,
    events={"digit": int, "data": bytes, "other": None},
)

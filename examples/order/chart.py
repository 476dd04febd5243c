from datetime import timedelta

from crucible_gen.dsl import after, field, final, forge, invoke, on, ref, state

from .models import Item, Order, Receipt

order = forge(
    "order",
    state(
        "cart",
        on("add", assign="add_item"),
        on("submit", to="paying", when=field("total") > 0, do="reserve"),
    ),
    state(
        "paying",
        invoke("charge", on_done="paid", on_error="declined"),
        on("paid", to="placed", assign="store_receipt"),
        on("declined", to="cart", when=field("declines") < 2, assign="count_decline"),
        on("declined", to="cancelled"),
        after(timedelta(minutes=15), to="cancelled"),
    ),
    final("placed", entry=ref("notify", template="thanks")),
    final("cancelled", entry=ref("notify", template="sorry")),
    context=Order,
    events={"add": Item, "submit": None, "paid": Receipt},
)

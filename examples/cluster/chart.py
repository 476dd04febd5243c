from crucible_gen.dsl import final, forge, on, state

from .models import Account, Deposit

account = forge(
    "account",
    state("open", on("deposit", assign="credit"), on("close", to="closed")),
    final("closed"),
    context=Account,
    events={"deposit": Deposit, "close": None},
)

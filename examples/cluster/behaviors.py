"""An account takes any deposit, so it would hide neither a repeat nor a wrong order."""

from crucible_runtime import Event

from .models import Account, Deposit


def credit(account: Account, event: Event[Deposit], /) -> Account:
    return Account(account.deposits + 1, account.balance + event.data.amount)

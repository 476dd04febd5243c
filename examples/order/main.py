"""Place one order, and show what each step asks the program to do."""

from decimal import Decimal

from crucible_runtime import Step

from . import behaviors, order_machine
from .models import Item


def show(step: Step[order_machine.State]) -> None:
    print(f"{step.event}: {step.state if step else step.error}")
    for effect in step.effects:
        print(f"    {effect}")


def main() -> None:
    order = order_machine.quench(behaviors).cast()
    show(order.fire("submit"))
    show(order.fire("add", Item("tea", Decimal("4.50"))))
    show(order.fire("submit"))
    show(order.fire("paid", behaviors.charge(order.context, None)))
    print(order.snapshot().to_json())


if __name__ == "__main__":
    main()

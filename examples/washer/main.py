"""Run one wash, with a pause and a power cut in it."""

from crucible_runtime import Snapshot, Step

from . import behaviors, washer_machine
from .washer_machine import Context, State


def show(step: Step[State]) -> None:
    if step:
        print(f"{step.event:>6} -> {step.state}", *step.effects, sep="\n            ")
    else:
        print(f"{step.event:>6} refused: {step.error}")


def main() -> None:
    machine = washer_machine.quench(behaviors, context_type=Context)
    washer = machine.cast(Context())
    show(washer.fire("start"))
    show(washer.fire("load", 4.5))
    show(washer.fire("start"))
    show(washer.fire("next"))
    show(washer.fire("pause"))

    saved = washer.snapshot().to_json()
    print(f" saved {saved}")
    washer = machine.restore(Snapshot.from_json(saved))

    show(washer.fire("start"))
    while not washer.done:
        show(washer.fire("next"))
    print(f"  done {washer.context}")


if __name__ == "__main__":
    main()

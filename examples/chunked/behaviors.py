from crucible_runtime import Event

from .models import Progress


def add_digit(progress: Progress, event: Event[int], /) -> Progress:
    return Progress(progress.remaining * 16 + event.data)


def deliver(progress: Progress, event: Event[bytes], /) -> bytes:
    return event.data


def consume(progress: Progress, event: Event[bytes], /) -> Progress:
    return Progress(progress.remaining - len(event.data))

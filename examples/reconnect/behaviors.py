import asyncio
from collections.abc import AsyncIterator
from dataclasses import replace

from crucible_runtime import Event

from .models import Link


async def read_lines(link: Link, input: object, /) -> AsyncIterator[Event]:
    """The connection lives as long as the state: leaving it cancels this, and closes it."""
    reader, writer = await asyncio.open_connection("127.0.0.1", link.port)
    try:
        writer.write(b"%d\n" % link.lines)  # where to go on from
        yield Event("connected")
        async for line in reader:
            yield Event("line", line.decode().rstrip("\n"))
    finally:
        writer.close()


def deliver(link: Link, event: Event[str], /) -> str:
    return event.data


def count_line(link: Link, event: Event[str], /) -> Link:
    return replace(link, failures=0, lines=link.lines + 1)


def count_failure(link: Link, event: Event, /) -> Link:
    return replace(link, failures=link.failures + 1)

"""Read six lines from a server that starts late, and hangs up after every two."""

import asyncio
import socket
from collections.abc import Callable
from datetime import timedelta

from crucible_runtime import AsyncHost

from . import behaviors, client_machine
from .models import Link

PATIENCE = timedelta(seconds=30)


async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        first = int(await reader.readline())
        writer.write(b"line %d\nline %d\n" % (first, first + 1))
        if first == 4:
            await reader.read()  # the last connection stays open until the client leaves
    finally:
        writer.close()


async def run(show: Callable[[str], object] = print) -> Link:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))  # not yet listening, so connections are refused
        client = client_machine.quench(behaviors).cast(Link(listener.getsockname()[1]))
        async with AsyncHost(client, on_effect=show) as host:
            host.subscribe(lambda step: step.entered and show(f"  -> {step.state}"))
            await host.wait_for("wait_2", timeout=PATIENCE)
            async with await asyncio.start_server(serve, sock=listener):
                await host.wait_for(
                    lambda now: now.context.lines == 6, timeout=PATIENCE
                )
                await host.send("stop")
        return client.context


if __name__ == "__main__":
    print(asyncio.run(run()))

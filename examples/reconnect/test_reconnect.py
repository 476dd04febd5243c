import asyncio
from datetime import timedelta

from crucible_runtime import FakeClock, Host
from examples.reconnect import behaviors, client_machine, main
from examples.reconnect.models import Link


def test_the_client_gets_every_line_from_a_real_server():
    shown = []
    link = asyncio.run(main.run(shown.append))
    assert [text for text in shown if text.startswith("line")] == [
        f"line {n}" for n in range(6)
    ]
    assert shown.count("  -> connected") == 3
    assert (shown[0], shown[-1], link.lines) == ("  -> wait_0", "  -> stopped", 6)


def test_the_wait_doubles_until_it_gives_up():
    client = client_machine.quench(behaviors).cast(Link(port=0))
    with Host(client, clock=FakeClock(), hold=True) as host:
        for wait in 10, 20, 40, 80, 160, 320:
            host.fail("read_lines", ConnectionRefusedError())
            host.advance(timedelta(milliseconds=wait - 1))
            assert not client.matches("online")
            host.advance(timedelta(milliseconds=1))
        host.fail("read_lines", ConnectionRefusedError())
    assert client.state == "gave_up"

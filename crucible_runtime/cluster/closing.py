"""Closing a node, so that the others need not wait for a timeout to learn of it."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Any

from ..drivers.clock import FakeClock
from . import wire
from .errors import NodeClosedError
from .links import CHILD, LinkEnd
from .serial import fulfil, promise
from .station import Station, node_address


def close(station: Station) -> None:
    """What has been accepted is handled first. It waits at most the timeout at each stage."""
    # On a fake clock nothing happens in the background, so waiting is of no use.
    patience = 0 if isinstance(station.clock, FakeClock) else station.seconds
    residents = list(station.residents.values())
    for stage in (_stop_serving, _shut):
        begun = promise()
        station.core.do(fulfil, begun, lambda stage=stage: stage(station))
        if wait([begun], patience).done:
            wait(begun.result(), patience)
    for resident in residents:
        if resident.host is not None:
            resident.host.close()
    station.end_threads()


def _stop_serving(station: Station) -> list[Future[Any]]:
    pending: list[Future[Any]] = [
        resident.run(lambda host: None) for resident in station.residents.values()
    ]
    if station.transport is not None:
        address = node_address(station.name)
        pending.append(station.transport.withdraw(address, station.handler))
    return pending


def _shut(station: Station) -> list[Future[Any]]:
    error = NodeClosedError(f"node {station.name!r} is closed")
    station.closed = True
    pending: list[Future[Any]] = []
    for end in list(station.ends.values()):
        if not end.frozen:  # or else its other copy may yet run
            if station.transport is not None and end.node != station.name:
                pending.append(_take_leave(station, end, error))
            end.holder.lose(error)
        end.drop()
    for resident in list(station.residents.values()):
        pending.append(resident.stop())
    for call in list(station.calls):
        call.abandon()
    return pending


def _take_leave(station: Station, end: LinkEnd, error: Exception) -> Future[bytes]:
    """One try. If it fails, the other end finds out by its timeout."""
    assert station.transport is not None
    is_child = end.key.endswith(CHILD)
    last = station.values.write_failure(error, error) if is_child else {"kind": "stop"}
    end.send(last)
    body = end.body(wire.batch(end.items, station.size_limit))
    body |= {"request": "", "from": station.name, "life": ""}
    payload = wire.encode(body, station.size_limit)
    return station.transport.request(
        node_address(end.node), payload, timeout=station.timeout
    )

"""One request a beat to each other node, for all the links with it that have nothing to say."""

from __future__ import annotations

from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Any

from .calls import Call
from .station import Station
from .wire import ENVELOPE, Json

if TYPE_CHECKING:
    from .links import LinkEnd

_KEY_SIZE = 32  # bytes in a request, at the most


class RollCall:
    """It decides nothing. An end that is not vouched for asks by itself, and so finds out
    whether the other has moved, ended or died. Use it on the core."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._timer: Any = None
        self._asked: dict[Call, list[LinkEnd]] = {}

    def ends_changed(self) -> None:
        station = self._station
        if station.ends and self._timer is None:
            self._timer = station.later(station.beat, self._beat)
        elif self._timer is not None and not station.ends:
            station.clock.cancel(self._timer)
            self._timer = None
            self._give_up()

    def _beat(self) -> None:
        station = self._station
        if self._timer is not None:
            station.clock.cancel(self._timer)
        self._timer = None
        self.ends_changed()
        self._give_up()
        idle: dict[str, list[LinkEnd]] = {}
        for end in list(station.ends.values()):
            end.flush()
            if end.is_idle:
                idle.setdefault(end.node, []).append(end)
        most = (station.size_limit - ENVELOPE) // _KEY_SIZE
        for node, ends in idle.items():
            for first in range(0, len(ends), most):
                some = ends[first : first + most]
                body = {"op": "roll", "keys": [end.other_key for end in some]}
                self._asked[call := Call(station, node, body)] = some
                station.then(call.future, partial(self._answered, call))

    def _give_up(self) -> None:
        """A beat without an answer counts towards each end's own timeout."""
        asked, self._asked = self._asked, {}
        for call, ends in asked.items():
            call.abandon()
            for end in ends:
                end.flush(True, missed=1)

    def _answered(self, call: Call, reply: Future[Json]) -> None:
        present = () if reply.exception() else set(reply.result()["present"])
        for end in self._asked.pop(call, ()):
            if end.other_key not in present:
                end.flush(True)

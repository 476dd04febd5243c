"""Messages between machines, as SCXML addresses and describes them."""

from __future__ import annotations

from typing import Any

from ..effects import SendEvent
from ..frozen import thaw
from ..scxml.data import session_of
from ..scxml.sending import PARENT, SESSIONS, in_one_tree
from ..scxml.signals import COMMUNICATION, PROCESSOR, stamped
from .actor import Actor
from .remote import Unstamped


def deliver(sender: Actor, effect: SendEvent) -> None:
    """What cannot be delivered comes back to its sender as `error.communication`."""
    system, target = sender._system, _find(sender, effect.target)
    data = thaw(effect.data)
    if target is not None and target.is_running:
        forwarded = thaw(effect.forwarded)
        if target._reads_stamps:
            data = stamp(data, sender, target, effect.id, forwarded)
        elif target._peer is not None and (effect.id or forwarded):
            data = Unstamped(data, effect.id, forwarded)
        system._send(target, effect.event, data, sender)
    elif effect.forwarded is None:
        reason = f"no machine is running at {effect.target!r}"
        data = {"where": f"the send of {effect.event!r}", "reason": reason}
        if sender._reads_stamps:
            data = stamped(data, type="platform", sendid=effect.id)
        if sender.is_running:
            system._send(sender, COMMUNICATION, data, sender)


def stamp(
    data: Any,
    sender: Actor,
    target: Actor,
    id: str | None = None,
    forwarded: dict[str, Any] | None = None,
) -> Any:
    if forwarded is not None:
        return stamped(data, **forwarded)
    is_child = sender.parent is target
    own, other = _session(sender), _session(target)
    origin: str | None = SESSIONS + (own or "")
    if own is None or other is None or not in_one_tree(own, other):
        parent = target.parent or target._system._above
        relative = PARENT if parent is sender else None
        origin = f"#_{sender.id}" if is_child else relative
    invokeid = sender.id if is_child else None
    return stamped(
        data, sendid=id, origin=origin, origintype=PROCESSOR, invokeid=invokeid
    )


def _find(sender: Actor, address: str) -> Actor | None:
    if not address:
        return sender
    if address == PARENT:
        return sender.parent or sender._system._above
    if not address.startswith(SESSIONS):
        return sender._children.get(address.removeprefix("#_"))
    top = sender
    while top.parent and in_one_tree(_session(top.parent) or "", _session(top) or ""):
        top = top.parent
    wanted = address.removeprefix(SESSIONS)
    return next((actor for actor in top.walk() if _session(actor) == wanted), None)


def _session(actor: Actor) -> str | None:
    if actor.instance is None or actor._semantics != "scxml":
        return None
    return session_of(actor.instance.context, actor.instance.machine.name)

"""SCXML's system variables."""

from typing import Any

from ..event import START

SCXML_PROCESSOR = "http://www.w3.org/TR/scxml/#SCXMLEventProcessor"


def session_id(context: Any, default: str) -> str:
    found: str = context.get("_sessionid", default)
    return found


def io_processors(context: Any, default: str) -> Any:
    location = f"#_scxml_{session_id(context, default)}"
    return {SCXML_PROCESSOR: {"location": location}, "scxml": {"location": location}}


def event_fields(event: Any) -> Any:
    """`_event` as a value that can be stored: None before the first event."""
    if event is START:
        return None
    return {
        "name": event.name,
        "type": event.type,
        "sendid": event.sendid,
        "origin": event.origin,
        "origintype": event.origintype,
        "invokeid": event.invokeid,
        "data": event.data,
    }


def no_event() -> Any:
    raise TypeError("_event has no fields before the first event")

"""Errors that reach a machine as an event's data read in a replay as they first did."""

from __future__ import annotations

from typing import Any

from ..drivers.errors import JoinError, RecordedError, text_of
from ..errors import CrucibleError, StepError
from ..saving.tape import as_first_told

UNDELIVERED = "error.communication"


def retold(machine: str, data: Any) -> Any:
    """For a child's error, or the outcome of a join. Other data passes."""
    if isinstance(data, JoinError):
        data.failed = _each_retold(machine, data.failed)
    if isinstance(data, BaseException):
        return _error_retold(machine, data)
    if type(data) is dict and type(data.get("failed")) is dict:
        return {**data, "failed": _each_retold(machine, data["failed"])}
    return data


def undelivered_retold(machine: str, data: Any) -> Any:
    """For what comes back from an SCXML send, with or without the event's fields."""
    if type(data) is not dict:
        return data
    if data.keys() == {"where", "reason"}:
        return as_first_told(machine, data)
    return {key: undelivered_retold(machine, part) for key, part in data.items()}


def _each_retold(machine: str, errors: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _error_retold(machine, each) if isinstance(each, BaseException) else each
        for key, each in errors.items()
    }


def _error_retold(machine: str, error: BaseException) -> BaseException:
    if isinstance(error, RecordedError):  # its text comes from the store already
        return error
    texts = {"message": text_of(error)}
    if isinstance(error, StepError):
        texts["reason"] = error.reason
    if (first := as_first_told(machine, texts)) == texts:
        return error
    if isinstance(error, StepError):
        error.reason = first["reason"]
    if isinstance(error, CrucibleError) or error.args == (texts["message"],):
        error.args = (first["message"],)
    if text_of(error) == first["message"]:
        return error
    return RecordedError(first["message"], type(error).__name__)

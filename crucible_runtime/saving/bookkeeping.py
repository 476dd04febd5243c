"""Whether a saved SCXML data model still holds what the interpreter keeps in it."""

from __future__ import annotations

from typing import Any

from ..effects import StartService
from ..scxml.data import INVOKED, SERIAL, UNBOUND
from .envelopes import BuiltinCodec
from .json_values import Misfit, wrong_type


def check_data_model(context: Any) -> None:
    """Raises `Misfit`. The chart's own variables may hold anything."""
    _typed(context, dict, "")
    _typed(context.get(SERIAL, 0), int, f".{SERIAL}")
    for name in _typed(context.get(UNBOUND, []), list, f".{UNBOUND}"):
        _typed(name, str, f".{UNBOUND}[]")
    for state, started in _typed(context.get(INVOKED, {}), dict, f".{INVOKED}").items():
        place = f".{INVOKED}.{state}"
        for index, each in enumerate(_typed(started, list, place)):
            _invocation(each, f"{place}[{index}]")


def _invocation(record: Any, place: str) -> None:
    _typed(_typed(record, dict, place).get("index"), int, f"{place}.index")
    try:
        BuiltinCodec(StartService).decode(record.get("start"))
    except TypeError as error:
        misfit = Misfit(f"is not the start of an invocation: {error}")
        misfit.within(f"context{place}.start")
        raise misfit from error


def _typed(value: Any, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        misfit = wrong_type(value, kind)
        misfit.within(f"context{place}")
        raise misfit
    return value

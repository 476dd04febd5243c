"""What actions and guards share: a name alone, or `{"type": ..., "params": ...}`."""

from __future__ import annotations

from typing import Any

from ...diagnostics import nearest, quote
from ...model import EMPTY, Extra, Ref
from ..ir.fields import Problems
from ..json_source import JsonSite
from .exports import constants
from .fields import KEYS, Fields, a, meant, wrong_type


def open_call(
    value: Any, site: JsonSite, shape: str, problems: Problems
) -> tuple[str, Fields]:
    """The name is empty if there is none, which has been reported."""
    if isinstance(value, dict):
        fields = Fields(value, site, shape, problems)
        name = fields.take_name("type")
    else:
        fields = Fields({}, site, shape, problems)
        name = value if isinstance(value, str) else ""
        if not name:
            wrong_type(problems, site, value, 'a name, or an object with a "type"')
    return name, fields


def named(name: str, fields: Fields) -> Ref:
    """A behavior that the user binds."""
    params = constants(fields, "params", dict, EMPTY)
    for key in fields.values:
        known = key in KEYS[fields.shape] or meant(fields.shape, key)
        if not known and not key.startswith(("$", "x-", "_")):
            why = f'{a(fields.shape)} is given only its "params"'
            fields.ignore(key, why, 'move it into "params"')
    return Ref(name, params, site=fields.site, extra=fields.extra())


class Arguments:
    """Those of a built-in. Tools write them under `params`, or beside `type`."""

    def __init__(self, name: str, fields: Fields) -> None:
        self.name, self.fields, self.problems = name, fields, fields.problems
        self.params: dict[str, Any] = dict(fields.take("params", dict, {}))
        self.known: list[str] = []

    def take(self, *spellings: str) -> tuple[Any, JsonSite]:
        fields = self.fields
        self.known.append(spellings[0])
        places = (self.params, fields.at("params")), (fields.values, fields.site)
        for values, site in places:
            for key in spellings:
                if (value := values.pop(key, None)) is not None:
                    return value, site.at(key)
        return None, fields.site

    def need(self, *spellings: str) -> tuple[Any, JsonSite]:
        value, site = self.take(*spellings)
        if value is None and "params" not in self.fields.spoilt:
            message = f"{self.name} has no {quote(spellings[0])}"
            advice = 'add it to "params"; a function cannot be written in JSON'
            self.problems.add("missing-key", site, message, advice)
        return value, site

    def text(self, *spellings: str, needed: bool = False) -> str:
        value, site = self.need(*spellings) if needed else self.take(*spellings)
        if isinstance(value, str) and value:
            return value
        if value is not None:
            wrong_type(self.problems, site, value, "a name")
        return ""

    def extra(self) -> Extra:
        """Call it last: whatever has not been taken is reported, and kept."""
        fields = self.fields
        left = [(key, fields.at("params").key(key)) for key in self.params]
        left += [(k, fields.key(k)) for k in fields.values if k not in KEYS["action"]]
        for key, site in left:
            near = nearest(key, self.known)
            options = f"it takes {', '.join(map(quote, self.known))}"
            self.problems.add(
                "unknown-key",
                site,
                f"{self.name} has no param {quote(key)}, so this has no effect",
                f"did you mean {quote(near)}?" if near else options,
                "warning",
            )
        if self.params:
            fields.values["params"] = self.params
        return fields.extra()

"""An object of the IR as what it means, so that `==` says whether two behave alike.

Keys that do nothing and keys that spell out a default are dropped. Free values become
text, since Python holds `1`, `1.0` and `True` equal. `meta` and unknown keys are set aside
as notes.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

Json: TypeAlias = dict[str, Any]

_CONDUCT = """transitions:[transition] onEntry:[ref] onExit:[ref] onDone:[ref]
    onEntryAssign:[ref] onExitAssign:[ref] invoke:[invocation] +tags +entrySteps:[step]
    +exitSteps:[step] +doneSteps:[step] +spawnAll:[join] +output:any +outputKey
    +scxml:element +timeout:any +onTimeout:any"""
_PAYLOAD = "params:[param] value:data expr"

# `+` marks a key of version 1.1. After the colon comes the shape of the value, or one of:
# `exact`, where 0 and "" count; `name`, where 0 does; `object` and `any`, free values;
# `data`, a free value whose keys have an order; `inert`; `raw`, left to the caller.
_WRITTEN = {
    "machine": """schemaVersion:inert id name version input:object output:object
        context:schema states:raw initial:exact hasInitial:inert +semantics +regions:raw
        +isParallel +root:raw +privateEvents +microstepLimit +outputSchema:field
        +sensitive +scxml:document""",
    "root": _CONDUCT,
    "state": f"""{_CONDUCT} name:exact ownedBy isFinal children:raw initialChild:exact
        regions:raw historyType historyDefault:exact +isParallel +historyDefaults
        +choice:[transition] +doneEvent:exact +isError""",
    "region": "name:exact states:raw initialChild:exact",
    "transition": """from:inert to:exact on:name guards:[ref] guardExpr:guard
        effects:[ref] assigns:[ref] raise after:exact internal reenter eventLess wildcard
        forbidden waitMode srcFile:inert srcLine:inert +prefix +alsoOn:[trigger] +targets
        +steps:[step] +delay:ref +timerEvent:exact""",
    "trigger": "on:name prefix",
    "invocation": """id src:ref input:object onDone:name onError:name kind:exact systemId
        +timeout:any +onTimeout:any""",
    "join": """id children:[invocation] join:any onDone:name onError:name cancel:exact
        timeout:any onTimeout:any""",
    "ref": "name params:object",
    "guard": """op kind:inert ref:ref in:exact path literal:literal set:[literal]
        children:[guard] +cond""",
    "literal": "type value:any",
    "schema": "fields:[field]",
    "field": "name kind nullable enum fields:[field] elem:field key:field",
    "step": """action:ref assign:ref raise:exact data:any store:store script:exact log:log
        if:[case] foreach:foreach send:send cancel:cancel foreign:foreign group:[step]""",
    "document": "datamodel lateBinding charts:raw",
    "element": """alsoInitial initialSteps:[step] data:[datum] doneData:payload
        sessions:[session]""",
    "datum": "name value:data expr",
    "session": f"""src srcExpr type typeExpr id idLocation {_PAYLOAD} autoforward
        finalize:[step]""",
    "payload": _PAYLOAD,
    "param": "name expr location",
    "store": "location value:data expr",
    "log": "label expr",
    "case": "guardExpr:guard steps:[step]",
    "foreach": "array item index steps:[step]",
    "send": f"""event eventExpr target targetExpr type typeExpr delay delayExpr id
        idLocation {_PAYLOAD}""",
    "cancel": "id idExpr",
    "foreign": "ref:ref text",
}


def _keys(written: str, *, added: bool) -> dict[str, str]:
    words = [w.lstrip("+") for w in written.split() if added or w[0] != "+"]
    return {key: kind for key, _, kind in (word.partition(":") for word in words)}


KEYS = {shape: _keys(text, added=True) for shape, text in _WRITTEN.items()}
ORIGINAL_KEYS = {shape: _keys(text, added=False) for shape, text in _WRITTEN.items()}

_CODE = ("expr", "cond", "script", "array", "location", "idLocation", "Expr")


class Note(NamedTuple):
    within: str
    """The key of the state or transition that it is beneath; empty for one of its own."""
    key: str
    value: str

    @property
    def is_label(self) -> bool:
        """Whether its key is one that the IR leaves to the chart's author."""
        return self.key == "meta" or self.key.startswith(("x-", "_", "$"))


@dataclass(slots=True)
class Mentions:
    """What was met on the way through a state."""

    behaviors: list[Json] = field(default_factory=list)
    steps: list[Json] = field(default_factory=list)
    code: list[str] = field(default_factory=list)


def text_of(value: object, *, ordered: bool = False) -> str:
    return json.dumps(value, ensure_ascii=False, sort_keys=not ordered)


def shown(value: object) -> str:
    """For a message: as the chart has it, cut short, and with no control codes."""
    return printable(clipped(text_of(value)))


def clipped(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Reader:
    def __init__(self, is_original: bool) -> None:
        self.keys = ORIGINAL_KEYS if is_original else KEYS
        self.mentions = Mentions()

    def whole(self, written: Json, shape: str) -> Json:
        """With its notes, and those of its parts, under the key `notes`."""
        notes: list[Note] = []
        return self._object(written, shape, notes, "") | {"notes": sorted(notes)}

    def _object(self, written: Json, shape: str, notes: list[Note], at: str) -> Json:
        keys, found = self.keys[shape], {}
        for key, value in written.items():
            kind = keys.get(key)
            if kind is None:
                if value or (key != "meta" and key not in KEYS[shape]):
                    notes.append(Note(at, key, text_of(value)))
            elif value is not None and (value or _counts_if_empty(key, kind, value)):
                if kind != "inert":
                    found[key] = self._value(value, kind, notes, at or key)
                if type(value) is str and key.endswith(_CODE):
                    self.mentions.code.append(value)
        if shape == "ref":
            self.mentions.behaviors.append(written)
        elif shape == "step":
            self.mentions.steps.append(found)
        return found

    def _value(self, value: Any, kind: str, notes: list[Note], at: str) -> Any:
        if kind in ("object", "any", "data"):
            return text_of(value, ordered=kind == "data")
        if kind == "[transition]":
            return [self.whole(item, "transition") for item in value]
        if kind.startswith("["):
            return [self._object(item, kind[1:-1], notes, at) for item in value]
        return self._object(value, kind, notes, at) if kind in KEYS else value


def _counts_if_empty(key: str, kind: str, value: object) -> bool:
    if kind == "name":
        return value != ""
    return kind in ("exact", "any", "data") or kind in KEYS or key == "finalize"

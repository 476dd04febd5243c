"""The elements and attributes of SCXML, and those that editors add to it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from ...diagnostics import nearest
from ..xml_source import Element

NAMESPACE = "http://www.w3.org/2005/07/scxml"
OUR_NAMESPACE = "urn:crucible:scxml"
CHART_TYPES = ("", "scxml", "http://www.w3.org/TR/scxml", "http://www.w3.org/TR/scxml/")
"""The types of `<invoke>` that mean a child chart."""


class Shape(NamedTuple):
    attributes: tuple[str, ...]
    children: tuple[str, ...]


def _shape(attributes: str = "", children: str = "") -> Shape:
    return Shape(tuple(attributes.split()), tuple(children.split()))


_CONTENT = "raise send cancel assign script log if foreach"
_CONTENT += " crucible:action crucible:assign"
_STATE = "state parallel history transition onentry onexit datamodel invoke"
SHAPES = {
    "scxml": _shape(
        "initial name version datamodel binding crucible:tags crucible:ignore",
        "state parallel final initial datamodel script crucible:properties",
    ),
    "state": _shape(
        "id initial crucible:tags crucible:ignore", f"{_STATE} final initial"
    ),
    "parallel": _shape("id crucible:tags crucible:ignore", _STATE),
    "final": _shape("id crucible:tags crucible:ignore", "onentry onexit donedata"),
    "history": _shape("id type crucible:tags crucible:ignore", "transition"),
    "initial": _shape("", "transition"),
    "transition": _shape("event cond target type", _CONTENT),
    "onentry": _shape("", _CONTENT),
    "onexit": _shape("", _CONTENT),
    "datamodel": _shape("", "data"),
    "data": _shape("id src expr"),
    "donedata": _shape("", "content param"),
    "content": _shape("expr"),
    "param": _shape("name expr location"),
    "invoke": _shape(
        "type typeexpr src srcexpr id idlocation namelist autoforward",
        "content param finalize",
    ),
    "finalize": _shape("", _CONTENT),
    "raise": _shape("event crucible:data"),
    "send": _shape(
        "event eventexpr target targetexpr type typeexpr id idlocation"
        " delay delayexpr namelist",
        "content param",
    ),
    "cancel": _shape("sendid sendidexpr"),
    "assign": _shape("location expr"),
    "script": _shape("src"),
    "log": _shape("label expr"),
    "if": _shape("cond", f"{_CONTENT} elseif else"),
    "elseif": _shape("cond"),
    "else": _shape(),
    "foreach": _shape("array item index", _CONTENT),
    "crucible:action": _shape("name params"),
    "crucible:assign": _shape("name params"),
    "crucible:properties": _shape(),
}
DRAFT_ATTRIBUTES = {
    ("scxml", "initialstate"): "initial",
    ("state", "initialstate"): "initial",
    ("transition", "next"): "target",
    ("data", "name"): "id",
    ("assign", "name"): "location",
    ("send", "sendid"): "id",
    ("send", "targettype"): "type",
    ("invoke", "targettype"): "type",
}
"""By element and attribute, the name that it has now."""
HARMLESS = ("initial", "version", "name", "label")
"""Attributes without which a chart still does all that it says."""

# What other formats, and drafts of this one, call an attribute or an element.
_SYNONYMS = {
    "name": ("id", "location", "event"),
    "id": ("sendid", "location", "name"),
    "to": ("target",),
    "next": ("target",),
    "on": ("event",),
    "trigger": ("event",),
    "guard": ("cond",),
    "condition": ("cond",),
    "value": ("expr",),
    "expression": ("expr",),
    "entry": ("onentry",),
    "onenter": ("onentry",),
    "exit": ("onexit",),
    "elif": ("elseif",),
}
_LAYOUT_NAMESPACES = ("http://phrogz.net/visual-scxml",)
_QT_NAMESPACE = "http://www.qt.io/2015/02/scxml-ext"
# Among actions one of these might be an action, so there they are kept.
_REMARKS = (
    *("layout", "geometry", "position", "bounds", "size", "point", "waypoint", "style"),
    *("metadata", "documentation", "description", "comment", "note"),
)


@lru_cache(maxsize=1024)
def meant(name: str, known: tuple[str, ...]) -> str | None:
    """The known name that an unknown one is probably a slip for."""
    for synonym in _SYNONYMS.get(name.lower(), ()):
        if synonym in known:
            return synonym
    is_ours = name.startswith("crucible:")
    by_local = {k.rpartition(":")[2]: k for k in known if (":" in k) == is_ours}
    return by_local.get(str(nearest(name.rpartition(":")[2], by_local)))


def is_editors(name: str, namespace: str) -> bool:
    return namespace in _LAYOUT_NAMESPACES or name.startswith("viz:")


def is_layout(element: Element) -> bool:
    """Whether it only says how an editor draws the chart, wherever it stands."""
    return (
        element.local == "editorinfo"
        or is_editors(element.name, element.namespace)
        or (element.namespace == _QT_NAMESPACE and element.local == "metadata")
    )


def is_remark(element: Element) -> bool:
    """Whether a foreign element among states is, by its name, only for people."""
    return element.local.lower() in _REMARKS

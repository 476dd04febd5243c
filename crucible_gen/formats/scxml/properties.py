"""`<crucible:properties>`, which holds as JSON what other formats have under `meta`."""

from __future__ import annotations

from crucible_runtime.frozen import freeze

from ...diagnostics import Site
from ...model import Extra
from ..properties import PROPERTIES
from ..xml_source import Element
from .literals import TooDeep, json_value
from .markup import inner_elements
from .tags import Tag, kind_of

ELEMENT = "crucible:properties"


def read_properties(root: Tag, extra: Extra) -> tuple[Extra, dict[object, Site]]:
    """The chart's `extra` with them in it, and what to add to its `sites`."""
    found: list[Element] = [
        child
        for child in root.element.children
        if kind_of(child, root.scope) == ELEMENT
    ]
    tag = root.one({ELEMENT: [Tag(each, root.scope) for each in found]}, ELEMENT)
    if tag is None:
        return extra, {}
    reason = ""
    try:
        value = json_value(tag.element.text.strip())
        if isinstance(value, dict) and not inner_elements(tag.element):
            meta = {**extra.get("meta", {}), PROPERTIES: value}
            return freeze({**extra, "meta": meta}), {PROPERTIES: tag.element}
    except (TooDeep, ValueError) as error:
        reason = f": {getattr(error, 'msg', 'it is not JSON')}"
    message = f"{tag} must hold a JSON object{reason}"
    tag.error("bad-value", tag.element, message, 'write {"canFinish": true}')
    return extra, {}

"""XML that is not SCXML, as text again.

It is written from the tree, so that comments, layout and the style of quotes leave no
trace in the chart.
"""

from __future__ import annotations

from collections.abc import Sequence

from crucible_runtime.frozen import FrozenDict

from ...model import Foreign, Ref
from ...model.builtins import BUILTIN_PREFIX
from ..xml_source import Element
from .literals import normalised
from .vocabulary import NAMESPACE, is_editors, is_layout

_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_IN_VALUE = str.maketrans({"&": "&amp;", "<": "&lt;", '"': "&quot;"})


def inner_elements(element: Element) -> list[Element]:
    return [child for child in element.children if not is_layout(child)]


def foreign(element: Element) -> Foreign:
    own = [q for q in element.qualified if q.namespace == element.namespace]
    params = {**{q.local: q.value for q in own}, **element.attributes}
    if inner_elements(element):
        text = markup(element.content, is_data=False)
    else:
        text = element.text.strip()
    if text:
        key = "text"
        while key in params:
            key += "_"
        params[key] = text
    name = element.local
    if name.startswith(BUILTIN_PREFIX):  # it is the user's, whatever it is called
        name = name.replace(".", "_", 1)
    ref = Ref(name, FrozenDict(params), site=element)
    return Foreign(ref, markup([element], is_data=False))


def markup(content: Sequence[Element | str], *, is_data: bool) -> str:
    """With white space normalised. Data keeps its attributes of other namespaces."""
    written: list[str] = []
    pending = _parts(content, "")
    while pending:
        part, default = pending.pop()
        if isinstance(part, str):
            written.append(part)
            continue
        attributes = dict(part.attributes)
        for name, namespace, _, value in part.qualified:
            is_wanted = is_data or namespace == part.namespace
            if is_wanted and not is_editors(name, namespace):
                attributes[name] = value
        if part.name == part.local and part.namespace not in (default, NAMESPACE):
            default = part.namespace
            attributes = {"xmlns": default, **attributes}
        pairs = (f' {k}="{v.translate(_IN_VALUE)}"' for k, v in attributes.items())
        written.append(f"<{part.name}{''.join(pairs)}")
        if part.text_start or inner_elements(part):
            written.append(">")
            pending += [(f"</{part.name}>", ""), *_parts(part.content, default)]
        else:
            written.append("/>")
    return normalised("".join(written))


def _parts(
    content: Sequence[Element | str], default: str
) -> list[tuple[Element | str, str]]:
    """Last first, each with the default namespace around it."""
    return [
        (part.translate(_IN_TEXT) if isinstance(part, str) else part, default)
        for part in reversed(content)
        if isinstance(part, str) or not is_layout(part)
    ]

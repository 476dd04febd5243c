"""A diagram that has been laid out, as SVG. It has its own background, light or dark."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from . import captions
from .assets import asset
from .captions import BADGE, PAD, Row
from .diagram import Arrow, Box, Diagram, colour
from .layout import Layout
from .routes import Leg
from .text import MARK, clipped

_EDGE = 2 + 2j
_KEY = 22  # the height of a row of the legend
_HEAD = 8


def to_svg(diagram: Diagram, layout: Layout) -> str:
    return f"<!-- {MARK} -->\n" + picture(diagram, layout, asset("picture.css"))


def picture(diagram: Diagram, layout: Layout, style: str = "") -> str:
    legend, size = _legend(diagram, layout.sizes[diagram.root])
    whole = size + 2 * _EDGE
    view = f'{_size(whole)} viewBox="{_point(-_EDGE)} {_point(whole)}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="crucible" {view}>',
        f"<title>{escape(diagram.root.title)}</title>",
        *([f"<style>\n{style}</style>"] if style else []),
        f'<rect class="paper" {_size(size)} rx="10"/>',
        *[_box(diagram, layout, box) for box in diagram.boxes],
        *[_arrow(layout, arrow) for arrow in layout.legs],
        *[_label(layout, arrow) for arrow in layout.legs if arrow.label],
        *legend,
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return f"{round(value, 1) + 0:.1f}".removesuffix(".0")


def _point(point: complex) -> str:
    return f"{_number(point.real)},{_number(point.imag)}"


def _size(size: complex) -> str:
    return f'width="{_number(size.real)}" height="{_number(size.imag)}"'


def _at(point: complex) -> str:
    return f'x="{_number(point.real)}" y="{_number(point.imag)}"'


def _rect(
    kind: str, corner: complex, size: complex, radius: int, more: str = ""
) -> str:
    return f'<rect class="{kind}" {_at(corner)} {_size(size)} rx="{radius}"{more}/>'


def _tint(owner: int) -> str:
    return f' fill="{colour(owner, 0.55)}"'


def _rows(rows: list[Row], corner: complex, across: float = 0) -> Iterator[str]:
    """Centred in `across`, if it is given. Where the width is known, any font is held to it."""
    for row in rows:
        left = (across - row.width) / 2 if across else row.indent
        at = _at(corner + complex(left, row.size))
        fit = f' textLength="{_number(row.width)}" lengthAdjust="spacingAndGlyphs"'
        fit = fit if row.text.isascii() else ""
        kind = row.style + (" lit" if row.arrow and row.arrow.steps else "")
        link = f' data-arrow="{row.arrow.number}"' if row.arrow else ""
        yield f'<text class="{kind}"{link} {at}{fit}>{escape(row.text)}</text>'
        corner += row.height * 1j


def _box(diagram: Diagram, layout: Layout, box: Box) -> str:
    corner, size = layout.corners[box], layout.sizes[box]
    if box.shape == "initial":
        return _rect("initial", corner, size, 6)
    kinds = ["state", box.shape if box.parent else "chart"]
    kinds += ["region"] * box.is_region + ["failure"] * box.is_failure
    kinds += ["active"] * box.is_active + ["visited"] * box.is_visited
    radius = 16 if captions.has_badge(box) else 8
    parts = [_rect("frame", corner, size, radius)]
    if box.owner:
        parts.append(
            _rect("tint", corner, size, radius, _tint(diagram.owners[box.owner]))
        )
    if box.shape == "final":
        parts.append(_rect("ring", corner + 3 + 3j, size - 6 - 6j, 5))
    parts += _heading(box, corner, size.real)
    return f'<g class="{" ".join(kinds)}" data-box="{box.number}">{"".join(parts)}</g>'


def _heading(box: Box, corner: complex, across: float) -> Iterator[str]:
    titles, notes = captions.title_rows(box), captions.note_rows(box)
    if captions.has_badge(box):
        yield _badge(box, corner + 19 + 16j)
        yield from _rows(titles, corner + PAD + BADGE - 3 + 7.5j)
    elif box.children:
        yield from _rows(titles, corner + PAD + 7.5j)
    else:
        yield from _rows(titles, corner + 7.5j, across)
    below = corner + (captions.extent(titles).imag + 15) * 1j
    if captions.has_rule(box):
        yield f'<path class="rule" d="M{_point(below)}h{_number(across)}"/>'
    yield from _rows(notes, below + PAD + 4j)


def _badge(box: Box, centre: complex) -> str:
    if box.shape == "choice":
        return f'<path class="badge" d="M{_point(centre - 10)}l10,-10 10,10 -10,10z"/>'
    ring = _rect("badge", centre - 10 - 10j, 20 + 20j, 10)
    letter = "H*" if box.shape == "deep" else "H"
    return f'{ring}<text class="letter" {_at(centre + 4j)}>{letter}</text>'


def _arrow(layout: Layout, arrow: Arrow) -> str:
    is_default = arrow.transition is None and arrow.source.shape != "initial"
    kind = "arrow" + " default" * is_default + " lit" * bool(arrow.steps)
    legs = "".join(_leg(layout, leg) for leg in layout.legs[arrow])
    return f'<g class="{kind}" data-arrow="{arrow.number}">{legs}</g>'


def _leg(layout: Layout, leg: Leg) -> str:
    trail = [layout.labels[leg.arrow]]
    path = f"M{_point(trail[0])}"
    for points, tip in layout.pieces[leg]:
        curves = points[1 : 1 + (len(points) - 1) // 3 * 3]
        path += f"L{_point(points[0])}"
        path += "C" + " ".join(map(_point, curves)) if curves else ""
        trail += [points[0], *curves]
        if tip is not None:
            trail.append(tip)
            path += f"L{_point(tip)}"
    line = f'<path class="line" d="{path}"/>'
    end = trail[-1]
    if not leg.is_target:
        # Without a dot, one that starts inward would seem to come from outside.
        is_inward = leg.end.children and all(map(leg.end.holds, leg.arrow.targets))
        is_inward = is_inward and leg.arrow.targets != (leg.end,)
        return line + (_rect("head", end - 2.5 - 2.5j, 5 + 5j, 3) if is_inward else "")
    back = next((p - end for p in reversed(trail) if abs(p - end) > 1), -1j)
    back *= _HEAD / abs(back)
    corners = [end, end + back * (1 + 0.42j), end + back * (1 - 0.42j)]
    return f'{line}<path class="head" d="M{" ".join(map(_point, corners))}z"/>'


def _label(layout: Layout, arrow: Arrow) -> str:
    """Drawn after every line, so that none runs through its text."""
    size = captions.label_size(arrow)
    corner = layout.labels[arrow] - size / 2
    rows = "".join(_rows(captions.label_rows(arrow), corner + 2.5j, size.real))
    kind = "label lit" if arrow.steps else "label"
    plate = _rect("plate", corner, size, 5)
    source = arrow.source if arrow.source.state else arrow.source.parent or arrow.source
    links = f'data-arrow="{arrow.number}" data-source="{source.number}"'
    return f'<g class="{kind}" {links}>{plate}{rows}</g>'


def _legend(diagram: Diagram, size: complex) -> tuple[list[str], complex]:
    """It goes beneath the chart. Also gives the size of both."""
    if not diagram.owners:
        return [], size
    heading = Row("owners", "event")
    parts = list(_rows([heading], complex(PAD, size.imag + 4)))
    first = 2 * PAD + heading.width
    x, y, across = first, size.imag + 4, size.real
    for owner, index in diagram.owners.items():
        row = Row(clipped(owner, 60), "note")
        if x > first and x + 18 + row.width + PAD > across:
            x, y = first, y + _KEY
        parts.append(_rect("tint key", complex(x, y), 14 + 14j, 3, _tint(index)))
        parts += _rows([row], complex(x + 18, y))
        x += 18 + row.width + PAD
        across = max(across, x)
    return [f'<g class="legend">{"".join(parts)}</g>'], complex(across, y + _KEY + 4)

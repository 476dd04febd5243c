"""Pictures of a chart: Mermaid, DOT, SVG, and a page to explore it in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from ..checking import check
from ..collector import no_collection
from ..diagnostics import ChartError, has_errors
from ..loading import ChartLike, chart_of
from ..names import Names
from .diagram import Detail, Diagram, Direction
from .dot import to_dot
from .mermaid import to_mermaid
from .steps import Moment, highlight, moments_of

if TYPE_CHECKING:
    from crucible_runtime.durable import Store

    from ..simulation import Run

Format: TypeAlias = Literal["mermaid", "dot", "svg", "html"]

LONGEST_TIMEOUT = 86_400


def render(
    chart: ChartLike,
    format: Format = "mermaid",
    *,
    direction: Direction | None = None,
    guards: bool = True,
    actions: bool = True,
    owners: bool = True,
    levels: int | None = None,
    names: Names | None = None,
    run: Run | None = None,
    journal: tuple[Store, str] | None = None,
    timeout: float = 60,
) -> str:
    """The text of a picture. It runs from left to right in DOT, else from top to bottom.

    `run` is what `simulate` returned; `journal` is a store and an instance's id. A page
    steps through either, and the other formats highlight its path. Raises `ChartError`
    for a chart with errors, or if a layout takes more than `timeout` seconds.
    """
    chart = chart_of(chart)
    direction = direction or ("LR" if format == "dot" else "TB")
    _one_of("format", format, get_args(Format))
    _one_of("direction", direction, get_args(Direction))
    if levels is not None and levels < 1:
        raise ValueError(f"levels is at least 1, not {levels}")
    if not 0 < timeout <= LONGEST_TIMEOUT:
        raise ValueError(f"timeout is above 0 and at most a day, not {timeout} seconds")
    if run and journal:
        raise ValueError("give a run or a journal, not both")
    with no_collection():
        if has_errors(problems := check(chart)):
            raise ChartError(problems)
        names = names or (run._names if run else Names())
        diagram = Diagram(chart, names, Detail(guards, actions, owners, levels))
        moments = moments_of(diagram, run) if run else []
        if journal:
            from .journal import moments_of as stored_moments

            moments = stored_moments(diagram, *journal)
        if format != "html":
            highlight(moments)
        if format in ("mermaid", "dot"):
            return (to_dot if format == "dot" else to_mermaid)(diagram, direction)
    return _drawn(diagram, format, direction, moments, timeout)


def _one_of(what: str, given: str, known: tuple[str, ...]) -> None:
    if given not in known:
        raise ValueError(f"{what} is one of {', '.join(known)}, not {given!r}")


def _drawn(
    diagram: Diagram,
    format: Format,
    direction: Direction,
    moments: list[Moment],
    timeout: float,
) -> str:
    from .graphviz import Graphviz
    from .layout import lay_out
    from .page import to_html
    from .svg import to_svg

    layout = lay_out(diagram, direction, Graphviz(diagram.chart.site, timeout))
    if format == "svg":
        return to_svg(diagram, layout)
    return to_html(diagram, layout, moments)

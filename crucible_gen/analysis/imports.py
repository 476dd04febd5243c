"""Whether a generated module can import the classes that its chart names."""

from __future__ import annotations

from ..diagnostics import Diagnostic, quote
from ..model import Chart


def importable(chart: Chart) -> list[Diagnostic]:
    """Not among the ordinary checks, because a chart quenched in memory has the classes."""
    named = [("the context", chart.context_class)]
    named += [
        (f"the payload of {quote(e)}", hint) for e, hint in chart.payloads.items()
    ]
    return [
        Diagnostic(
            "unimportable-class",
            f"the generated module cannot import {name}, the class of {role}",
            hint.site.locate(),
            note="it is defined in the chart file, in a function, or in a module that "
            "imports the generator, and a program must run without those",
            help=f"move {name} to the top level of a module of your package, such as "
            "models.py, and import it from there",
        )
        for role, hint in named
        if hint is not None
        for module, name in hint.classes
        if module == "__main__"
    ]

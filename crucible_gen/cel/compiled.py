"""Every expression that a chart uses, checked and lowered once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ..analysis.behaviors import is_expression, mentions
from ..model import Chart
from ..spelling.namer import Namer
from .code import SUBJECT, narrowed
from .library import Checker
from .lowering import Lowering
from .tree import Fault
from .types import BOOL, Type, context_type
from .updates import lower_updates


@dataclass(frozen=True, slots=True)
class Lowered:
    identifier: str
    source: str
    template: str
    """A guard's verdict, or an assign's next context."""
    functions: tuple[str, ...]
    """The definitions that it calls."""

    @property
    def reads_context(self) -> bool:
        return SUBJECT in self.template

    def text(self, subject: str) -> str:
        """The Python expression, given the variable that holds the context."""
        return self.template.replace(SUBJECT, subject)


Results = Mapping[tuple[str, str], Lowered | list[Fault]]
"""By kind and name, in sorted order."""


def compile_all(chart: Chart) -> Results:
    """Raises `ImportError` if the library is not installed."""
    used = {(m.kind, m.ref.name) for m in mentions(chart) if is_expression(chart, m)}
    jobs = [(kind, name, chart.expressions[name].source) for kind, name in sorted(used)]
    return _compile(context_type(chart.schema or {}), tuple(jobs)) if jobs else {}


@lru_cache(maxsize=16)  # loading, tempering and generating all ask
def _compile(context: Type, jobs: tuple[tuple[str, str, str], ...]) -> Results:
    checker, namer = Checker(context), Namer()
    results: dict[tuple[str, str], Lowered | list[Fault]] = {}
    for kind, name, source in jobs:
        identifier = namer.unique(Namer().function("cel", name).rstrip("_"))
        try:
            results[kind, name] = _lower(checker, context, kind, identifier, source)
        except Fault as fault:
            results[kind, name] = [fault.with_traceback(None)]
    return results


def _lower(
    checker: Checker, context: Type, kind: str, identifier: str, source: str
) -> Lowered | list[Fault]:
    tree = checker.check(source)
    if isinstance(tree, list):
        return tree
    lowering = Lowering(context, f"_{identifier}")
    if kind == "assign":
        text = f"cel.update({SUBJECT}, {lower_updates(lowering, tree)})"
    else:
        code = lowering.lower(tree)
        if code.type.kind not in ("bool", "dyn"):
            message = f"a guard must be a bool, but this is {code.type}"
            raise Fault("type", None, message, "compare it with something")
        text = narrowed(code, BOOL).text
    return Lowered(identifier, source, text, tuple(lowering.functions))

"""A whole chart, and the things that can be done with one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from crucible_runtime.blueprint import Semantics

from ..collector import no_collection
from ..diagnostics import Diagnostic, Site, in_order
from .pytypes import PyType
from .references import EMPTY, Expression, Part
from .states import State

if TYPE_CHECKING:
    from crucible_runtime import ContextCodec, Machine, Name


@dataclass(frozen=True, slots=True)
class Chart(Part):
    """What `forge`, `load` and `loads` give.

    Public are `name`, `id`, `version`, `semantics`, `temper`, `to_json`, `to_python` and
    `quench`, each method of which imports the pass that does its work. The constructor
    and the other members are the compiler's, and may change: read `to_json()` instead.
    """

    name: str
    root: State
    semantics: Semantics = "crucible"
    id: str = ""
    version: str = ""
    schema: Mapping[str, Any] | None = None
    """The context's schema, as the IR writes it."""
    context_class: PyType | None = None
    first_context: Any = None
    """What `cast` starts with when it is given no context, as JSON values."""
    payloads: Mapping[Name, PyType] = EMPTY
    """The type of the data of each event that declares one."""
    expressions: Mapping[str, Expression] = EMPTY
    """The guards and assigns that are written in CEL, by name."""
    private_events: tuple[Name, ...] = ()
    """Events that the chart may raise, and `fire` refuses."""
    microstep_limit: int | None = None
    """In place of the usual 10,000."""
    output_schema: Mapping[str, Any] | None = None
    """What the result must fit: one field of a schema, as the IR writes it."""
    sensitive: tuple[str, ...] = ()
    """Dotted paths into the context, whose values are kept out of logs and errors."""
    datamodel: str = ""
    """This and the next two are only for the semantics `scxml`. It is kept as written."""
    late_binding: bool = False
    charts: Mapping[str, Chart] = EMPTY
    """All that it and they can invoke, by name. They have no `charts` of their own."""
    source: str = field(default="", compare=False)
    """The name of the file that it came from, without its folder."""
    reads: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """The paths of the other files that it was read from."""
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    """What its reader noticed about the way that it was written."""
    sites: Mapping[object, Site] = field(default=EMPTY, compare=False, repr=False)
    """Where plain values were written: by a field's name, or its name and an item."""

    def site_of(self, name: str, item: object = None) -> Site:
        return self.sites.get((name, item)) or self.sites.get(name, self.site)

    @no_collection()
    def temper(
        self, *, ignore: Iterable[str] = (), lint: bool = True
    ) -> tuple[Diagnostic, ...]:
        """Every problem in the chart, as data. Nothing is raised.

        `ignore` has the codes of rules to silence, besides those that the chart lists.
        Without `lint` it is only what the compiler checks, and nothing is silenced.
        """
        from ..checking import check

        found = [*self.warnings, *check(self)]
        if lint:
            from ..linting.passes import findings

            found = findings(self, found, ignore)
        return in_order(found)

    def to_json(self) -> str:
        """The chart as canonical JSON IR."""
        from ..formats.ir.writer import to_json

        return to_json(self)

    def to_python(self, format: bool = True) -> str:
        """The source of its module. Without `format`, black is not run over it."""
        from ..compiler import to_python

        return to_python(self, format)

    def quench(
        self,
        behaviors: object = None,
        *,
        context_type: type[Any] | None = None,
        codec: ContextCodec[Any] | None = None,
        require_all: bool = False,
    ) -> Machine[Any, Any, Any]:
        """Generate the module, run it in memory and bind it. For tests and notebooks."""
        from ..compiler import to_module

        if context_type is None and self.context_class is not None:
            context_type = self.context_class.live
        more = {"require_all": require_all} if self.semantics == "scxml" else {}
        machine: Machine[Any, Any, Any] = to_module(self).quench(
            behaviors, context_type=context_type, codec=codec, **more
        )
        unnamed = {
            e: t.live for e, t in self.payloads.items() if t.live and not t.is_valid
        }
        if unnamed:
            machine._chart = machine._chart.copy(payloads=unnamed)
        return machine

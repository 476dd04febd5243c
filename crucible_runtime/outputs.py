"""What an instance that is done gives as its result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .errors import OutputError
from .expressions import read
from .frozen import thaw
from .topology import Node

if TYPE_CHECKING:
    from .instance import Instance


def _finals(instance: Instance[Any, Any, Any]) -> list[Node]:
    """The states that it ended in: only the errors, if there are any. None until then."""
    topology = instance._machine._chart.topology
    leaves = topology.leaves(topology.root, instance._bits()) if instance.done else []
    return [leaf for leaf in leaves if leaf.error] or leaves


def error_final(instance: Instance[Any, Any, Any]) -> Node | None:
    return next((final for final in _finals(instance) if final.error), None)


def _giver(instance: Instance[Any, Any, Any]) -> Node | None:
    chart, finals = instance._machine._chart, _finals(instance)
    root = chart.topology.root
    if chart.semantics != "crucible":  # a region's `output` is only for its event
        finals = [n for n in finals if n.parent is root or n.output_key or n.error]
    nodes = [*finals, root]
    return next((n for n in nodes if n.output is not None or n.output_key), None)


def declares_output(instance: Instance[Any, Any, Any]) -> bool:
    return bool(instance._machine._chart.output_schema or _giver(instance))


def output_of(instance: Instance[Any, Any, Any]) -> Any:
    if not instance.done:
        return None
    chart, giver = instance._machine._chart, _giver(instance)
    key = giver.output_key if giver else ""
    state = giver.name if giver and giver.parent else instance.state
    try:
        if key:
            output = read(instance._context, *key.split("."))
        else:
            output = thaw(giver.output) if giver else None
    except (AttributeError, KeyError):
        reason = f"its output is context.{key}, which is missing"
        raise OutputError(chart.name, state, reason) from None
    if chart.output_schema and error_final(instance) is None:
        _validate(instance, output, state, key)
    return output


def _validate(
    instance: Instance[Any, Any, Any], output: object, state: Any, key: str
) -> None:
    from .observing.redaction import Secrets
    from .observing.validation import validate_value
    from .saving.json_values import Misfit

    chart = instance._machine._chart
    try:
        validate_value(output, chart.output_schema or {})
    except Misfit as misfit:
        secrets = Secrets(chart.sensitive, instance._context)
        text = secrets.explain(misfit, key) if key else misfit
        error = OutputError(chart.name, state, f"output{text}")
        error.field = secrets.scrub(misfit.path.removeprefix("."))
        raise error from None

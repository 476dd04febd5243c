"""What is asked of a chart that loads, and of the diagnostics of one that does not."""

import json
import sys
import warnings
from types import ModuleType

import crucible_runtime as rt
from crucible_gen import Chart, ChartError, loads, render
from crucible_gen.analysis.behaviors import signatures
from crucible_gen.compiler import formatted
from crucible_gen.diagnostics import has_errors
from crucible_gen.formats.conversion.remarks import Remarks
from crucible_gen.formats.python.writer import to_dsl
from crucible_gen.formats.scxml.structure import structure_of
from crucible_gen.formats.scxml.writer import to_scxml
from crucible_gen.formats.xstate.writer import to_xstate

TIDIED = 0.03
"""The share that goes through black, which takes longer than all the rest."""


def check_diagnostics(diagnostics, file):
    for each in diagnostics:
        at = each.location
        assert at.file == str(file) and each.help, each
        assert at.line >= 1 and 1 <= at.column <= len(at.text) + 1, each
        assert f"[{each.code}]".encode() in str(each).encode()
        json.dumps(each.to_dict(), allow_nan=False)


def read(reader, file):
    """What `reader` gives, or None if it gives proper diagnostics."""
    try:
        return reader()
    except ChartError as error:
        assert any(each.severity == "error" for each in error.diagnostics)
        check_diagnostics(error.diagnostics, file)
        return None


def exercise(chart, file, chance, context=None):
    check_diagnostics(chart.temper(), file)
    tidy = chance.random() < TIDIED
    if (source := read(lambda: chart.to_python(format=tidy), file)) is not None:
        run(chart, source, chance, context)
    written = chart.to_json()
    assert loads(written.encode()).to_json() == written
    assert render(chart).encode().startswith((b"stateDiagram", b"---"))
    convert(chart, file, tidy)


def imported(source, chart):
    module = sys.modules["mutant"] = ModuleType("mutant")
    try:
        with warnings.catch_warnings(action="error"):
            code = compile(source.encode(), "mutant.py", "exec")
            exec(code, vars(module))  # noqa: S102
    except ImportError:  # the chart names a class that is not there
        assert chart.context_class or chart.payloads
        return None
    finally:
        del sys.modules["mutant"]
    return module


def stand_ins(chart, chance):
    """Those that may be left unbound sometimes are."""

    def stand_in(kinds):
        if "assign" in kinds:
            return lambda context, event, /, **params: context
        if "guard" in kinds and "delay" not in kinds:
            return lambda context, event, /, **params: chance.random() < 0.5
        return lambda context, event, /, **params: 5 if "delay" in kinds else None

    return {
        each.name: stand_in(each.kinds)
        for each in signatures(chart)
        if not (each.is_optional and chance.random() < 0.3)
    }


def run(chart, source, chance, context):
    """A step may fail, as a loop or a guard on a missing field does, but by name."""
    if (module := imported(source, chart)) is None:
        return
    plain = {"context_type": dict} if chart.context_class else {}  # it has a default
    machine = module.quench(stand_ins(chart, chance), **plain)
    try:
        instance = machine.cast() if context is None else machine.cast(context)
    except rt.StepError as error:
        check_failure(error, machine)
    else:
        take_events(instance, chance)


def check_failure(error, machine):
    """SCXML turns every failure but an endless loop into an event."""
    is_scxml = json.loads(machine.to_json()).get("semantics") == "scxml"
    if is_scxml and not isinstance(error, rt.MicrostepOverflowError):
        raise error
    assert repr(machine.name) in str(error)


def take_events(instance, chance, count=8):
    machine = instance.machine
    for event in chance.choices([*machine.events, "other"], k=count):
        before = instance.configuration
        try:
            step = instance.fire(event)
        except rt.StepError as error:
            check_failure(error, machine)
            assert instance.configuration == before
            if isinstance(error, rt.MicrostepOverflowError):
                break  # each one takes long
        else:
            assert step.configuration == instance.configuration
            assert json.loads(step.trace.to_json())["machine"] == machine.name
    try:
        text = instance.snapshot().to_json()
    except rt.SnapshotError as error:  # it may hold what JSON cannot
        assert "context" in str(error)
    else:
        again = machine.restore(rt.Snapshot.from_json(text))
        assert again.configuration == instance.configuration


def convert(chart, file, tidy):
    """Each format refuses it, or writes what can be read."""
    for write in to_xstate, to_scxml:
        if written := read(lambda write=write: write(chart), file):
            text, remarks = written
            check_diagnostics(remarks, file)
            if 'src="' not in text:  # another file, which is not there
                assert loads(text.encode()).root.children
    remarks = Remarks("the DSL")
    plain = structure_of(chart, remarks) if chart.semantics == "scxml" else chart
    check_diagnostics(remarks, file)
    text = not has_errors(remarks) and read(lambda: to_dsl(plain), file)
    if text and (module := imported(formatted(text) if tidy else text, chart)):
        [again] = [each for each in vars(module).values() if isinstance(each, Chart)]
        assert not has_errors(again.temper(lint=False))

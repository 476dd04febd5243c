"""Generated modules that between them use all of the runtime's contract, and what they do."""

import json
import sys
from datetime import timedelta
from functools import partial
from itertools import count
from types import ModuleType

import crucible_gen
import crucible_runtime as rt
from tests.release import expressions
from tests.support import corpus, scxml_samples
from tests.support.scxml_random import RandomScxml

BEHAVIORS = corpus.BEHAVIORS | {"mix": rt.assign(partial(corpus.BEHAVIORS["mix"]))}
BEHAVIORS["patience"] = lambda context, event: 1500
_serial = count()


def imported(source):
    module = ModuleType(f"released_{next(_serial)}")
    sys.modules[module.__name__] = module
    exec(compile(source, module.__name__, "exec"), vars(module))  # noqa: S102
    return module


def run(source, context, script):
    """What a host shows after the start and after each event, or wait in milliseconds."""
    machine = imported(source).quench(BEHAVIORS)
    instance = machine.cast() if context is None else machine.cast(context)
    seen, effects = [], []

    def look(step):
        variables = {k: v for k, v in instance.context.items() if k[0] != "_"}
        moves = [] if step is None else [step.outcome, step.exited, step.entered]
        if step is not None:
            trace = step.trace
            moves += [trace.matched_at, trace.guards_evaluated, trace.assigns_applied]
        given = [e.to_envelope() if hasattr(e, "to_envelope") else e for e in effects]
        seen.append([instance.configuration, variables, given, *moves])
        # NaN does not equal itself, so it is kept as text.
        seen[-1] = json.loads(json.dumps(seen[-1]), parse_constant=str)
        effects.clear()

    options = {"clock": rt.FakeClock(), "on_effect": effects.append, "hold": True}
    options["on_error"] = lambda error: effects.append(type(error).__name__)
    with rt.Host(instance, **options) as host:
        look(instance.start)
        for item in script:
            if isinstance(item, int):
                host.advance(timedelta(milliseconds=item))
                look(None)
            else:
                try:
                    look(host.send(*item))
                except rt.BehaviorError as error:
                    look(error.step)
    return seen


def samples():
    """Each is a name, a module's source, the arguments of `run`, and its result."""
    for name, chart, context, script in (*_corpora(), *_scxml(), *expressions.charts()):
        source = chart.to_python(format=False)
        try:
            seen = run(source, context, script)
        except rt.MicrostepOverflowError:
            continue
        arguments = {"source": source, "context": context, "script": script}
        yield {"name": name, **arguments, "seen": seen}


def _corpora():
    for semantics in ("crucible", "xstate"):
        for case in corpus.cases(semantics)[::12]:
            chart = crucible_gen.loads(json.dumps(case["machine"]))
            script = [
                step.get("advance", [step.get("event")]) for step in case["steps"]
            ]
            yield f"{semantics}-{case['name']}", chart, case["context"], script


def _scxml():
    for seed in range(70):
        drawn = RandomScxml(seed)
        if "<send event=" in drawn.text:  # it may keep sending to itself for ever
            continue
        chart = crucible_gen.loads(drawn.text)
        yield f"scxml-{seed}", chart, None, [*drawn.events(12), 1000]
    yield "scxml-family", scxml_samples.family_chart(), None, [["hello"], 2000, 3000]
    yield "scxml-opaque", scxml_samples.opaque_chart(), None, [["expression"]]

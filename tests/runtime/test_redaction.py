"""Sensitive values stay out of everything that people read."""

import logging
import pickle
import traceback
from dataclasses import dataclass
from enum import Enum

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import final, forge, invoke, invoke_actor, on, state

SECRET = "hunter2"
CONTEXT = {"user": "ann", "card": {"pin": SECRET}}


def leak(context, event):
    raise ValueError(f"bad {context}")


def vault(*parts, behaviors=None, paths=("card.pin",), context_type=None, **keys):
    only = state("a", *parts, requires=keys.pop("requires", None))
    chart = forge("vault", only, sensitive=paths, **keys)
    return chart.quench(behaviors or {"f": leak}, context_type=context_type)


def shown(call, kind=rt.CrucibleError):
    with pytest.raises(kind) as caught:
        call()
    error = caught.value
    text = "".join(traceback.format_exception(error))
    assert SECRET not in f"{text} {error!r} {getattr(error, 'reason', '')}"
    assert SECRET.encode() not in pickle.dumps(error)
    return error


@dataclass
class Card:
    pin: str
    kind: str = "visa"


@pytest.mark.parametrize(
    "context, path, view",
    [
        (CONTEXT, "card.pin", {"user": "ann", "card": {"pin": "<redacted>"}}),
        (CONTEXT, "card", {"user": "ann", "card": "<redacted>"}),
        (CONTEXT, "user.none", CONTEXT),
        (Card(SECRET), "pin", {"pin": "<redacted>", "kind": "visa"}),
        ({"all": [{"pin": 1}]}, "all.pin", {"all": [{"pin": "<redacted>"}]}),
        ({"by": {"x": {"pin": 1}}}, "by.*.pin", {"by": {"x": {"pin": "<redacted>"}}}),
    ],
)
def test_the_redacted_view(context, path, view):
    instance = vault(paths=(path,)).cast(context)
    assert instance.redacted_context == view
    assert instance.snapshot().context is context


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize("role", ["when", "do", "assign"])
def test_a_behaviors_exception_is_repeated_without_them(role, check):
    instance = vault(on("go", **{role: "f"})).cast(CONTEXT, check=check)
    error = shown(lambda: instance.fire("go"), rt.BehaviorError)
    assert error.reason.endswith(
        "raised ValueError: bad {'user': 'ann', 'card': {'pin': '<redacted>'}}"
    )
    assert SECRET in str(error.__cause__.original)


def test_a_cause_that_shows_none_is_chained_as_it_is():
    instance = vault(on("go", do="f"), behaviors={"f": lambda c, e: 1 / 0}).cast(
        CONTEXT
    )
    assert type(shown(lambda: instance.fire("go")).__cause__) is ZeroDivisionError


def test_a_value_on_its_way_in_is_hidden():
    behaviors = {
        "f": leak,
        "put": lambda c, e: CONTEXT,
        "parse": lambda c, e: int(e.data),
    }
    moves = on("go", assign=["put", "f"]), on("enter", assign="parse")
    instance = vault(*moves, behaviors=behaviors).cast({})
    shown(lambda: instance.fire("go"))
    shown(lambda: instance.fire("enter", SECRET))


@pytest.mark.parametrize("pin", [f"{SECRET}\n'\"é", SECRET * 50, SECRET.encode()])
def test_escaped_cut_and_chained_forms_are_hidden(pin):
    def parse(context, event):
        try:
            int(context["card"]["pin"])
        except ValueError as error:
            raise ExceptionGroup("several", [error]) from error

    instance = vault(on("go", do="f"), behaviors={"f": parse}).cast(
        {"card": {"pin": pin}}
    )
    shown(lambda: instance.fire("go"))


def test_check_mode_and_assay():
    pin = {"name": "pin", "kind": "int"}
    schema = {"fields": [{"name": "card", "kind": "object", "fields": [pin]}]}
    error = shown(lambda: vault(schema=schema).cast(CONTEXT, check=True))
    assert error.reason == "context.card.pin should be an int, but is <redacted>"
    shown(lambda: vault(requires="f").assay("a", CONTEXT), rt.GuardError)


class Pin(Enum):
    KNOWN = "known"


@dataclass
class Strict:
    pin: Pin


def test_codec_errors():
    machine = vault(paths=("pin",), context_type=Strict)
    saved = {"machine": "vault", "current": "a", "context": {"pin": SECRET}}
    error = shown(lambda: machine.restore(rt.Snapshot.from_dict(saved)))
    assert "context.pin" in str(error)
    keyed = vault().cast({"card": {"pin": {SECRET: object()}}})
    shown(keyed.snapshot().to_json, rt.SnapshotError)


def test_an_invalid_output():
    end = final("z", output_key="card")
    chart = forge("vault", end, sensitive="card.pin", output_schema={"kind": "int"})
    shown(lambda: chart.quench().cast(CONTEXT).output, rt.OutputError)


def test_reprs_and_traces_lack_them_and_snapshots_keep_them():
    seen = []
    machine = vault(on("go", do="f"), behaviors={"f": lambda c, e: c})
    instance = machine.cast(CONTEXT, inspector=seen.append, history=1)
    instance.fire("go", SECRET)
    assert SECRET not in repr([instance, instance.snapshot(), instance.history, seen])
    assert SECRET in instance.snapshot().to_json()


def spill(*_):
    leak(CONTEXT, None)


@pytest.mark.parametrize(
    "parts, behaviors, options",
    [
        ([invoke("f")], None, {}),
        ([on("go", do="f")], {"f": lambda c, e: c}, {"on_effect": spill}),
        ([invoke("f")], None, {"on_error": spill}),
        ([], None, {"inspector": spill}),
        ([invoke_actor("kid")], None, {}),
    ],
)
def test_what_a_host_logs(caplog, parts, behaviors, options):
    kid = forge("kid", state("a", entry="f")).quench({"f": spill})
    instance = vault(*parts, behaviors=behaviors).cast(CONTEXT)
    with rt.Host(
        instance, clock=rt.FakeClock(), actors={"kid": kid}, **options
    ) as host:
        host.send("go")
    assert "'pin': '<redacted>'" in caplog.text
    assert SECRET not in caplog.text + repr([r.args for r in caplog.records])


def test_what_an_instance_logs(caplog):
    caplog.set_level(logging.DEBUG)
    vault().cast(CONTEXT, inspector=spill, logger=logging.getLogger()).fire(
        "go", SECRET
    )
    assert "<redacted>" in caplog.text and SECRET not in caplog.text

"""One small case of each kind of fault that damaged or retyped input has shown."""

import json
from zlib import crc32

import pytest

import crucible_runtime as rt
from crucible_gen import ChartError, loads
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_runtime.durable.errors import DamageError
from crucible_runtime.durable.stores.base import Change, Entry, Ref
from crucible_runtime.durable.stores.files import FileStore
from tests.support.charts import chart, document, load, on, state
from tests.support.scxml_charts import scxml
from tests.support.scxml_samples import family_chart


def test_a_key_with_no_name_is_kept_like_any_unknown_one():
    ir = document(state("a", on("go", "a", **{"": [1]}), **{"": [2]}))
    assert json.loads(load(ir).to_json()) == ir


def with_element(name):
    element = f'<my:{name} xmlns:my="urn:my" loud="yes"/>'
    return scxml(f"""
        <state id="a">
          <transition event="go">{element}</transition>
          <transition event="error.execution" target="failed"/>
        </state>
        <state id="failed"/>""")


@pytest.mark.parametrize("name", ["emit", "set", "log", "sendParent", "spawn"])
def test_a_foreign_element_is_never_a_built_in_action(name):
    made = with_element(f"crucible.{name}")
    assert made.quench().cast().fire("go").state == "failed"
    behaviors = {f"crucible_{name}": lambda context, event, *, loud: loud}
    assert made.quench(behaviors).cast().fire("go").effects == ("yes",)
    with pytest.raises(ChartError, match="is kept for a built-in action"):
        loads(made.to_json().replace(f"crucible_{name}", f"crucible.{name}"))


@pytest.mark.parametrize(
    "typed, shown", [("tu\u0308r", r'"tu\u0308r"'), ("ｔüｒ", '"ｔüｒ"')]
)
def test_a_name_that_only_looks_right_is_told_from_the_right_one(typed, shown):
    with pytest.raises(ChartError) as raised:
        chart(state("tür", on("go", typed)))
    [found] = raised.value.diagnostics
    assert found.message == f"there is no state {shown}"
    assert found.help == 'did you mean "tür"?'


def test_a_number_that_could_not_be_saved_again_is_refused():
    with pytest.raises(rt.SnapshotError, match="1e999 is too large"):
        rt.Snapshot.from_json('{"machine": "m", "current": "a", "host": [1e999]}')


@pytest.fixture(scope="module")
def family():
    return family_chart().quench()


@pytest.mark.parametrize(
    "context, fault",
    [
        (None, "context should be dict"),
        ({"_serial": "1"}, "context._serial should be int"),
        ({"_unbound": 1}, "context._unbound should be list"),
        ({"_invoked": []}, "context._invoked should be dict"),
        ({"_invoked": {"a": ["x"]}}, "context._invoked.a[0] should be dict"),
        ({"_invoked": {"a": [{}]}}, "context._invoked.a[0].index should be int"),
        ({"_invoked": {"a": [{"index": 0}]}}, "a[0].start is not the start of"),
    ],
)
def test_the_interpreters_part_of_a_data_model_is_checked(family, context, fault):
    saved = family.cast().snapshot().to_dict() | {"context": context}
    with pytest.raises(rt.SnapshotError) as raised:
        family.restore(rt.Snapshot.from_dict(saved))
    assert fault in str(raised.value)


@pytest.fixture
def folder(tmp_path):
    with FileStore(tmp_path) as store:
        for step in range(2):
            store.commit(Change(Ref("a", "m", 1), [Entry(step, "", f"k{step}")], "c"))
    [found] = (tmp_path / "instances").iterdir()
    return found


@pytest.mark.parametrize(
    "slot, text",
    [
        *[(0, b"version " + rest) for rest in (b"x", b"1 slots 0", b"1 slots x")],
        (0, b"version 1 slots " + b"9" * 30),
        *[(1, text) for text in (b"", b"k", b"k x")],
    ],
)
def test_nonsense_with_a_right_checksum_in_a_table_of_keys(folder, slot, text):
    with open(folder / "keys", "r+b") as file:
        file.seek(slot * 64)
        file.write(b"%-54b %08x\n" % (text, crc32(text, slot)))
    with FileStore(folder.parents[1]) as store:
        [fault] = store.verify()
    assert isinstance(fault, DamageError) and "keys, line" in fault.position


@pytest.mark.parametrize("fields", [b"checkpoint\tc", b"instance\t\\k\tm\t1"])
def test_nonsense_with_a_right_checksum_in_a_journal(folder, fields):
    head, line = (folder / "journal").read_bytes(), b"commit 0\t%b\t0 " % fields
    checksum = crc32(line, int(head[-9:], 16))
    (folder / "journal").write_bytes(b"%b%b%08x\n" % (head, line, checksum))
    with FileStore(folder.parents[1]) as store, pytest.raises(DamageError) as raised:
        store.load("a")
    assert "journal, line 2" in raised.value.position


@pytest.mark.parametrize(
    "change, fault",
    [
        ({"need": {}}, "'need' has no name"),
        ({"children": [1]}, "a child has no key"),
        ({"children": [{"key": "a", "src": []}]}, "a child's 'src' has no name"),
    ],
)
def test_the_parts_of_a_join_in_an_envelope_are_checked(change, fault):
    join = rt.SpawnAll(id="j", children=[{"key": "a", "src": {"name": "w"}}], need=1)
    envelope, registry = join.to_envelope(), rt.EffectRegistry()
    assert registry.decode(envelope) == join
    envelope["payload"] |= change
    with pytest.raises(rt.EnvelopeError, match=fault):
        registry.decode(envelope)


def test_a_codec_raises_an_error_of_ours():
    with pytest.raises(rt.CrucibleError, match=r"context\[0\] should be int") as raised:
        rt.JsonCodec(list[int]).decode(["1"])
    assert isinstance(raised.value, ValueError)


def test_a_target_with_an_empty_name_is_refused_for_xstate():
    with pytest.raises(ChartError, match='cannot tell a state by the key ""'):
        to_xstate(chart(state("a", on("go", "")), state("")))

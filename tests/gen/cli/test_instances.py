import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache

import pytest
from click.testing import CliRunner

import crucible_runtime as rt
from crucible_gen.cli import main
from crucible_gen.cli.instances.hiding import Veil
from crucible_gen.dsl import after, forge, invoke, invoke_actor, on, state
from crucible_runtime.durable import Retention, Runner, open_store
from tests.support.charts import ROOT
from tests.support.durable import MINUTE, Added, Shop

URL = "shop.db"
HIDDEN = "<redacted>"
SECRET = "hunter2"
EPOCH = "1970-01-01T00:00:00.000Z"
ONE_TRY = rt.Backoff(0, MINUTE, MINUTE)
COMMANDS = [["list"], ["show", "a"], ["history", "a"]]


def run(*arguments, status=0, charset="utf-8"):
    """A traceback fails the test."""
    runner = CliRunner(charset=charset)
    result = runner.invoke(main, ["instances", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert bool(result.stderr) == bool(status)
    return result


def read(*arguments, status=0):
    found = json.loads(run(*arguments, "--format", "json", status=status).stdout)
    key = {"list": "instances", "history": "steps"}.get(arguments[0])
    return found[key] if key else found


def column(key, *arguments, status=0):
    return [row[key] for row in read(*arguments, status=status)]


def process(*arguments, before="", **streams):
    script = f"import sys\n{before}\nfrom crucible_gen.cli import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        timeout=60,
        check=False,
        **streams,
    )


def sql(statement):
    with closing(sqlite3.connect(URL)) as database, database:
        assert database.execute(statement).rowcount


def fail(effect):
    raise ValueError(f"no room for {effect}")


def fill(shop):
    """`a` is paying, with an effect waiting; `b` is done; `c` has one set aside."""
    a = shop(defer=True).start("a")
    shop.clock.advance(timedelta(seconds=1))
    a.fire_seq([rt.Event("add", 5), "pay"])
    shop().start("b").fire("close")
    shop(on_effect=fail, retry=ONE_TRY).start("c").fire("add")
    shop.taken_errors()


@pytest.fixture
def shop():
    with open_store(URL) as store, Shop(store) as shop:
        fill(shop)
        yield shop


@pytest.mark.usefixtures("shop")
def test_list():
    assert run("list", URL).stdout.splitlines() == [
        "ID  MACHINE  CONFIGURATION  STEP  CHANGED                   DONE  SET ASIDE",
        "a   till     paying         2     1970-01-01T00:00:01.000Z  no    -",
        "b   till     closed         1     1970-01-01T00:00:01.000Z  yes   -",
        "c   till     open           1     1970-01-01T00:00:01.000Z  no    1 effect",
    ]


def test_list_filters_before_it_limits(shop):
    shop(forge("lamp", state("open"))).start("d")
    assert column("id", "list", URL, "--limit", "2") == ["a", "b"]
    assert column("id", "list", URL, "--state", "open") == ["c", "d"]
    assert column("id", "list", URL, "--state", "open", "--limit", "1") == ["c"]
    assert column("id", "list", URL, "--machine", "lamp", "--limit", "9" * 30) == ["d"]
    assert read("list", URL, "--machine", "other") == []


def test_show_has_the_work_with_the_ids_that_handlers_get(shop):
    found, text = read("show", URL, "a"), run("show", URL, "a").stdout
    assert (found["context"], found["started"]) == ({"total": 5}, EPOCH)
    (timer,), (service,), (effect,) = map(found.get, ("timers", "services", "effects"))
    assert timer["deadline"] == "1970-01-01T00:01:01.000Z"
    assert (service["name"], service["attempts"]) == ("charge", 0)
    assert effect["effect"] == {"type": "Added", "value": {"total": 0}}
    shop().recover("a")
    assert shop.deliveries[-1].id == effect["id"]
    assert 'context        {"total": 5}\n' in text
    assert f"deadline={timer['deadline']}" in text
    assert f"services       name=charge  id={service['id']}" in text


@pytest.mark.usefixtures("shop")
def test_show_has_set_aside_work_and_its_error():
    found = read("show", URL, "c")
    (work,) = found["setAside"]
    assert (work["kind"], work["step"], found["effects"]) == ("effect", 1, [])
    assert work["error"] == "ValueError('no room for Added(total=0)')"
    assert work["error"] in run("show", URL, "c").stdout


@pytest.mark.usefixtures("shop")
def test_an_earlier_step_does_not_get_the_tasks_of_the_present():
    found = read("show", URL, "a", "--at", "0")
    assert (found["configuration"], found["context"]) == (["open"], {"total": 0})
    assert (found["timers"], found["effects"], found["setAside"]) == ([], None, None)
    assert "only for the latest step" in run("show", URL, "a", "--at", "0").stdout
    assert read("show", URL, "a", "--at", "2") == read("show", URL, "a")


@pytest.mark.usefixtures("shop")
def test_history():
    assert [line[31:] for line in run("history", URL, "a").stdout.splitlines()] == [
        "start     -> open",
        'event     add 5 -> open  effects: Added({"total": 0})',
        "event     pay -> paying",
    ]
    assert read("history", URL, "a", "--from", "1", "--limit", "1") == [
        {
            "step": 1,
            "time": "1970-01-01T00:00:01.000Z",
            "kind": "event",
            "event": "add",
            "data": 5,
            "actor": [],
            "configuration": ["open"],
            "effects": [{"type": "Added", "value": {"total": 0}}],
        }
    ]


def test_a_registered_effect_is_named_by_its_kind(shop):
    registry = rt.EffectRegistry()
    registry.register("till.added", Added)
    shop(effects=registry).start("d").fire("add")
    effect = {"type": "till.added", "value": {"total": 0}}
    assert column("effects", "history", URL, "d") == [[], [effect]]


def test_a_step_that_is_not_kept(shop):
    handle = shop(checkpoint_every=2, retention=Retention(steps=1)).start("d")
    for _ in range(6):
        handle.fire("add")
    assert column("step", "history", URL, "d") == [4, 5, 6]
    for command, option in [("show", "--at"), ("history", "--from")]:
        assert "no longer kept" in run(command, URL, "d", option, "1", status=1).stderr
        assert "its last is 6" in run(command, URL, "d", option, "7", status=1).stderr
        assert not run(command, URL, "d", option, "-1", status=2).stdout
        assert "no instance 'e'" in run(command, URL, "e", status=1).stderr


def test_the_file_store_is_left_as_it_is_and_its_damage_is_reported(folder):
    def contents():
        return {p: p.is_file() and p.read_bytes() for p in folder.rglob("*")}

    with open_store("files:///shop") as store, Shop(store) as shop:
        fill(shop)
    journals = sorted(folder.rglob("journal"))
    for journal in journals:
        journal.write_bytes(journal.read_bytes() + b"torn")
    before = contents()
    for command, *rest in COMMANDS:
        assert "paying" in run(command, "files:///shop", *rest).stdout
    assert contents() == before
    journals[0].write_bytes(before[journals[0]].replace(b"till", b"tall", 1))
    result = run("list", "files:///shop", "--format", "json", status=1)
    assert len(json.loads(result.stdout)["instances"]) == 2
    assert result.stderr.count("error: ") == 1


def test_postgresql_gives_the_same_answers(shop):
    from tests.support.postgres import Postgres

    with Postgres() as server:
        url = server.new_schema()
        for _ in range(2):  # so the first has made none
            assert "holds no store" in run("list", url, status=1).stderr
        with open_store(url) as store, Shop(store) as other:
            fill(other)
        for command, *rest in COMMANDS:
            assert read(command, url, *rest) == read(command, URL, *rest)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('"total":[5]', '"total":[6]', "does not match its checksum"),
        ('"v":1', '"v":2', "upgrade crucible-runtime"),
        ("{", "", "not a record"),
        ('"at":', '"when":', "does not match its checksum"),
    ],
)
@pytest.mark.usefixtures("shop")
def test_one_damaged_instance_hides_no_other(old, new, told):
    change = f"text = replace(text, '{old}', '{new}')"
    sql(f"""UPDATE crucible_steps SET {change} WHERE text LIKE '%"data":5%'""")
    assert column("id", "list", URL, status=1) == ["b", "c"]
    for arguments in (["list", URL], ["show", URL, "a"]):
        (line,) = run(*arguments, status=1).stderr.splitlines()
        assert told in line and "'a'" in line


def test_damage_does_not_hide_the_steps_before_it(shop):
    handle = shop(checkpoint_every=2).start("d")
    for number in (71, 72, 73, 74, 75):
        handle.fire("add", number)
    sql("""UPDATE crucible_steps SET text = '' WHERE text LIKE '%"data":73%'""")
    assert column("step", "history", URL, "d", status=1) == [0, 1, 2]
    sql("""UPDATE crucible_steps SET text = '' WHERE text LIKE '%"data":75%'""")
    assert read("show", URL, "d", "--at", "1")["context"] == {"total": 71}
    assert column("step", "history", URL, "d", status=1) == [0, 1, 2]


@pytest.mark.usefixtures("shop")
def test_a_store_of_a_later_format():
    sql("UPDATE crucible_format SET version = 99")
    assert "format version 99" in run("list", URL, status=1).stderr


@pytest.mark.parametrize("url", ["typo.db", "files:///typo", "memory:", "", ".", "x\0"])
def test_no_store_is_made(url, folder):
    for command, *rest in COMMANDS:
        assert not run(command, url, *rest, status=1).stdout
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("list postgresql://me:{secret}@/shop?host={folder}", 1),  # no server is there
        ("list postgresql:///shop?host={folder}&password={secret}", 1),
        ("list postgresql//me:{secret}@host/shop", 1),
        ("list postgresql:/me:{secret}@host/shop", 1),
        ("list files:///me:{secret}@host", 1),
        ("postgresql://me:{secret}\\@host/shop", 2),
        ("list a postgresql://host/shop?password={secret}", 2),
        ("list --limit postgresql://me:{secret}@host/shop", 2),
    ],
)
def test_a_password_is_never_printed(arguments, status, folder):
    words = [word.format(secret=SECRET, folder=folder) for word in arguments.split()]
    assert SECRET not in run(*words, status=status).output


ODD = ["", "a b", "-x", '"a"', "\0", "\ud800", "\x1b[2J\x7f\x9b\u202e\n", "é\\", "茶"]


@pytest.mark.parametrize("charset", ["utf-8", "latin-1"])
def test_any_id_is_printed_safely_and_can_be_given_back(shop, charset):
    runner = shop(on_effect=fail, retry=ONE_TRY, behaviors={"add": lambda c, e: e.data})
    for id in ODD:
        runner.start(id).fire("add", {"total": id})
    shop.taken_errors()
    lines = run("list", URL, charset=charset).stdout.splitlines()[1:]
    printed = [line.partition("  ")[0] for line in lines]
    ids = column("id", "list", URL)
    assert ids == sorted([*ODD, "a", "b", "c"])
    for id, argument in zip(ids, printed, strict=True):
        assert read("show", URL, argument)["id"] == id
        assert read("show", URL, json.dumps(id))["id"] == id
        for command in ("show", "history"):
            lines += run(command, URL, argument, charset=charset).stdout.split("\n")
    lines += run("show", URL, "\x1b", status=1).stderr.split("\n")
    lines += run("list", URL, "\x1b]0;", status=2).stderr.split("\n")
    assert all(line.isprintable() for line in lines)


@cache
def vault(sensitive):
    return forge(
        "vault",
        state("open", on("put", to="busy", assign="put", do=["tell", "tell"])),
        state(
            "busy",
            invoke("charge", input={"pin": SECRET}),
            invoke_actor("clerk", id="k", input={"pin": SECRET}),
            after(MINUTE, to="open"),
        ),
        first_context={"owner": "ann", "card": None},
        sensitive=sensitive,
    )


def vaults(shop, sensitive):
    clerk = forge("clerk", state("idle", on("poke", to="up")), state("up")).quench()
    behaviors = {
        "put": lambda c, e: {**c, "card": e.data},
        "tell": lambda c, e: {"told": e.data},
    }
    options = {"actors": {"clerk": clerk}, "on_effect": fail, "retry": ONE_TRY}
    return shop(vault(sensitive), behaviors, defer=True, **options)


@pytest.mark.parametrize("is_marked_later", [False, True])
def test_sensitive_values_are_hidden_unless_revealed(shop, is_marked_later):
    runner = vaults(shop, None if is_marked_later else "card.pin")
    runner.start("v").fire("put", {"pin": SECRET, "brand": "visa"})
    runner.fire("v", "poke", to="k")
    if is_marked_later:
        vaults(shop, "card.pin").migrate("v")
    ref = shop.store.load("v").ref
    first = shop.store.tasks(ref)[0]
    shop.store.swap(ref, first, first._replace(due=None, error=f"Oops('{SECRET}')"))
    for command, *rest in [["show"], ["show", "--at", "1"], ["history"]]:
        for form in ("text", "json"):
            arguments = [command, URL, "v", *rest, "--format", form]
            assert SECRET not in run(*arguments).stdout
            revealed = run(*arguments, "--reveal").stdout
            assert SECRET in revealed and HIDDEN not in revealed
    found = read("show", URL, "v")
    card = {"pin": HIDDEN, "brand": "visa"}
    assert found["context"] == {"owner": "ann", "card": card}
    assert found["services"][0]["input"] == HIDDEN
    (child,) = found["children"]
    assert (child["actor"], child["machine"]) == (["k"], "clerk")
    assert (child["configuration"], child["context"]) == (["up"], HIDDEN)
    assert "poke to k -> busy" in run("history", URL, "v").stdout


@dataclass(frozen=True)
class Card:
    number: str = field(default=SECRET, metadata={"json": "pan"})


def test_what_only_a_child_marks_is_hidden(shop):
    clerk = forge("clerk", state("idle"), sensitive="pin").quench()
    parent = forge("desk", state("a", invoke_actor("clerk", input={"pin": SECRET})))
    shop(parent, actors={"clerk": clerk}).start("d")
    assert SECRET not in run("show", URL, "d").stdout
    assert SECRET in run("show", URL, "d", "--reveal").stdout


def test_a_sensitive_field_that_the_codec_renames_is_hidden(shop):
    machine = forge("card", state("a"), sensitive="number").quench(context_type=Card)
    Runner(machine, shop.store).start("d", Card())
    assert read("show", URL, "d")["context"] == {"pan": HIDDEN}


@pytest.mark.parametrize(
    ("path", "context", "shown"),
    [
        ("a.b", {"a": None, "c": 1}, {"a": None, "c": 1}),
        ("a.b", {"a": {"x": 1}, "c": 1}, {"a": {"x": HIDDEN}, "c": 1}),
        ("a.b", {"a": [{"b": 1, "c": 2}]}, {"a": [{"b": HIDDEN, "c": 2}]}),
        ("a.b", {"a": [{"x": 1}]}, {"a": [HIDDEN]}),
        ("*.b", {"a": {"b": 1, "c": 2}}, {"a": {"b": HIDDEN, "c": 2}}),
        ("a.0.b", {"a": [{"x": 1}, {"x": 2}]}, {"a": [{"x": HIDDEN}, {"x": 2}]}),
    ],
)
def test_a_path_is_widened_only_where_a_key_is_missing(path, context, shown):
    assert Veil((path,)).context(context) == shown


@pytest.mark.usefixtures("shop")
def test_a_closed_pipe_is_not_worth_a_word():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = process("instances", "history", URL, "a", "--format=json", stdout=pipe)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.usefixtures("shop")
def test_a_full_disk_is_reported():
    with open("/dev/full", "wb") as full:
        done = process("instances", "list", URL, stdout=full)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "cannot write the result" in line


def test_the_missing_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "crucible_runtime.durable.stores.postgres", False)
    result = run("list", f"postgresql:///shop?host={folder}", status=1)
    assert 'pip install "psycopg[binary]' in result.stderr


def test_other_commands_do_not_load_the_stores():
    before = "import atexit; atexit.register(lambda: print(*sys.modules))"
    loaded = process("--help", before=before, stdout=subprocess.PIPE).stdout.split()
    assert "crucible_gen.cli.instances" in loaded
    assert not {"crucible_runtime.durable", "sqlite3"} & set(loaded)

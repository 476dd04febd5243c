"""What each release generated still runs, and what it stored still opens."""

import json
import lzma
import shutil
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_runtime import cluster, lifecycle
from crucible_runtime.cluster.workers import Publisher, StreamWorker, WorkStream
from crucible_runtime.durable import Repeated, open_store
from tests.release import archives, modules, reports, story, talk
from tests.release.freeze import RELEASES, released_shop
from tests.support.charts import ROOT
from tests.support.nats import Nats
from tests.support.postgres import Postgres


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name, scope="module")
def release(request):
    return request.param


@pytest.fixture(params=["as generated then", "compiled again"])
def shop(request, release):
    if request.param == "as generated then":
        return released_shop(release)
    charts = [crucible_gen.load(release / f"{n}.json") for n in ("order", "packer")]
    return story.Shop(*charts)


def test_this_version_has_samples():
    assert rt.__version__ in [folder.name for folder in RELEASES]


def test_generated_modules_do_what_they_did(release):
    with lzma.open(release / "modules.jsonl.xz", "rt", encoding="utf-8") as lines:
        samples = [json.loads(line) for line in lines]
    assert len(samples) > 80
    for sample in samples:
        seen = modules.run(sample["source"], sample["context"], sample["script"])
        assert seen == sample["seen"], sample["name"]


def test_generated_tests_pass(release, tmp_path):
    shutil.copy(release / "order.json", tmp_path)
    shutil.copy(release / "test_order.py.txt", tmp_path / "test_order.py")
    command = [sys.executable, "-m", "pytest", "-q", "-o", f"pythonpath={ROOT}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout.decode()


def test_commands_read_the_same_files_and_print_the_same_keys(release):
    saved = json.loads((release / "reports.json").read_text(encoding="utf-8"))
    commands = [report["command"] for report in saved["reports"]]
    today = reports.run(release, saved["files"], commands)
    for old, new in zip(saved["reports"], today, strict=True):
        lost = set(old["keys"]) - set(new["keys"])
        assert (new["status"], lost) == (old["status"], set()), old["command"]
        assert old["keys"]


def test_a_chart_in_python_means_what_it_did(release, tmp_path):
    path = shutil.copy(release / "order_chart.py.txt", tmp_path / "order_chart.py")
    charts = map(crucible_gen.load, (release / "order.json", path))
    assert not crucible_gen.diff(*charts).changes


def test_a_node_answers_one_of_the_release(release):
    exchanges = json.loads((release / "talk.json").read_text(encoding="utf-8"))
    contexts = talk.replay(released_shop(release), exchanges)
    assert (sorted(contexts), contexts["copy"].total) == (["copy", "moved"], 2)


def check_half_way(instance):
    assert instance.configuration == ("charging", "working")
    basket = instance.context
    assert (basket.total, basket.due) == (Decimal("9.00"), date(2030, 1, 2))


def test_a_snapshot_is_restored(release, shop):
    text = (release / "snapshot.json").read_bytes()
    instance = shop.machine.restore(rt.Snapshot.from_json(text))
    check_half_way(instance)
    (timer,) = [e for e in instance.resume_effects() if isinstance(e, rt.ScheduleAfter)]
    assert instance.fire(timer.event).state == "filled"


@pytest.mark.parametrize("name", ["host-snapshot.json", "checkpoint.json"])
def test_a_host_goes_on_with_its_timer_service_and_join(release, shop, name):
    text = (release / name).read_text(encoding="utf-8")
    if name == "checkpoint.json":
        saved = cluster.Checkpoint.from_json(text)
        host = cluster.restore(saved, shop.machine, **shop.options)
    else:
        host = rt.Host.restore(
            shop.machine, rt.Snapshot.from_json(text), **shop.options
        )
    with host:
        host.send("finish", to="label")
        host.advance(timedelta(minutes=59))
        assert host.instance.configuration == ("charged", "ready")
        host.advance(timedelta(minutes=1))
        assert (host.instance.state, host.instance.context.total) == ("filled", 9)


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "files", "postgres"])
def store(request, release, tmp_path):
    if request.param == "sqlite":
        url = shutil.copy(release / "store.sqlite", tmp_path)
    elif request.param == "files":
        shutil.unpack_archive(release / "files.zip", tmp_path)
        url = f"files:///{tmp_path}"
    else:
        server = request.getfixturevalue("postgres")
        url = archives.load_postgres(server, release / "postgres.sql")
    with open_store(url, create=False) as store:
        yield store


def test_a_durable_instance_goes_on(store, shop):
    runner = shop.runner(store)
    assert list(runner.ids()) == [story.ID]
    events = [record.event for record in runner.history(story.ID)]
    assert events[1:] == ["add", "add", "add", "submit", "finish"]
    assert runner.state_at(story.ID, 2).context.total == Decimal("4.50")
    handle = runner.load(story.ID)
    check_half_way(handle.instance)
    assert handle.instance.context.stamped.startswith("1970-01-01")
    assert isinstance(handle.fire("submit", key="0"), Repeated)
    handle.fire("finish", to="label")
    runner.work()
    assert [str(added.price) for added in shop.effects] == ["1.50", "3.00", "4.50"]
    assert runner.load(story.ID).instance.configuration == ("charged", "ready")
    shop.wait_an_hour()
    runner.work()
    assert runner.load(story.ID).instance.state == "filled"


def check_missions(manager):
    manager.register("survey", story.Mission, story.SURVEY)
    first = story.Mission("m1", "failed", "ada", budget=Decimal("9.90"))
    assert manager.list("survey", match={"owner": "ada"}) == [first]
    assert [(e.to, e.source, e.note) for e in manager.history("survey", "m1")] == [
        ("planning", "framework", ""),
        ("flying", "operator", "cleared"),
        ("failed", "framework", "wind"),
    ]
    assert manager.history("survey", "gone")[-1].to == lifecycle.DELETED
    assert [child.id for child in manager.children("m1")] == [story.ID]
    assert manager.transition("survey", story.ID, "flying").phase == "flying"
    assert len(manager.history("survey", story.ID)) == 2


def test_entities_on_sqlite_go_on(release, tmp_path):
    path = shutil.copy(release / "store.sqlite", tmp_path)
    with lifecycle.Manager.open(path) as manager:
        check_missions(manager)


@pytest.fixture(scope="module")
def nats(release):
    with Nats() as server:
        archives.load_nats(server, release / "nats.zip")
        yield server


def test_entities_on_nats_go_on(nats):
    with lifecycle.Manager.open(nats.url) as manager:
        check_missions(manager)


def test_messages_that_were_waiting_or_set_aside_are_applied(release, nats):
    runner = released_shop(release).runner(open_store("memory:"))
    stream = WorkStream("orders", partitions=2)
    with (
        Publisher(nats.url, stream=stream) as publisher,
        StreamWorker(nats.url, runner, stream=stream),
    ):
        (early,) = publisher.set_aside()
        assert (early.reason, early.key) == ("unknown-instance", "early")
        publisher.retry(early)
        publisher.wait()
    assert runner.load(story.ID).instance.context.total == Decimal("4.50")

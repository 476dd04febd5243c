"""Writes the samples of a release: `python -m tests.release.freeze`. They are never edited."""

import json
import lzma
import sys
import tempfile
from contextlib import chdir
from decimal import Decimal
from pathlib import Path

import crucible_gen
import crucible_runtime as rt
from crucible_runtime.cluster import capture
from crucible_runtime.cluster.workers import Publisher, StreamWorker, WorkStream
from crucible_runtime.durable import open_store
from crucible_runtime.lifecycle import Manager
from tests.release import archives, modules, reports, story, surface, talk
from tests.support.nats import Nats
from tests.support.postgres import Postgres

SAMPLES = Path(__file__).with_name("samples")
RELEASES = sorted(SAMPLES.glob("*"))


def write(path, text):
    path.write_text(text, encoding="utf-8", newline="\n")


def freeze_code(folder):
    rows = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in surface.describe().items()]
    write(folder / "surface.json", "{\n" + ",\n".join(rows) + "\n}\n")
    with lzma.open(folder / "modules.jsonl.xz", "wt", encoding="utf-8") as lines:
        lines.writelines(json.dumps(sample) + "\n" for sample in modules.samples())
    for name, chart in story.charts().items():
        write(folder / f"{name}.json", chart.to_json())
        write(folder / f"{name}.py.txt", chart.to_python())
    order = crucible_gen.load(folder / "order.json")
    write(folder / "order_chart.py.txt", crucible_gen.convert(order, "dsl").text)
    with chdir(folder):
        suite = crucible_gen.generate_tests("order.json", output="test_order.py")
    write(folder / "test_order.py.txt", suite.source)


def released_shop(folder):
    texts = [(folder / f"{n}.py.txt").read_text("utf-8") for n in ("order", "packer")]
    return story.Shop(*map(modules.imported, texts))


def freeze_snapshots(folder):
    with released_shop(folder).begin_hosted() as host:
        write(folder / "snapshot.json", host.instance.snapshot().to_json())
        write(folder / "host-snapshot.json", host.snapshot().to_json())
        write(folder / "checkpoint.json", capture(host).to_json())
    write(
        folder / "talk.json", json.dumps(talk.record(released_shop(folder)), indent=1)
    )


def freeze_stores(folder):
    def fill(url):
        with open_store(url) as store:
            released_shop(folder).begin_durably(store)

    fill(folder / "store.sqlite")
    with Manager.open(folder / "store.sqlite") as manager:
        story.begin_missions(manager)
    with tempfile.TemporaryDirectory() as files:
        fill(f"files:///{files}")
        archives.pack(files, folder / "files.zip")
    with Postgres() as server:
        fill(url := server.new_database())
        archives.dump_postgres(server, url, folder / "postgres.sql")


def freeze_reports(folder):
    made = reports.run(folder, reports.FILES, reports.COMMANDS)
    document = {"files": reports.FILES, "reports": made}
    write(folder / "reports.json", json.dumps(document, indent=1))


def freeze_nats(folder):
    """Entities, a message that was set aside, and two that are waiting."""
    shop, stream = released_shop(folder), WorkStream("orders", partitions=2)
    added = story.Added(Decimal("2.25"))
    with Nats() as server:
        with Manager.open(server.url) as manager:
            story.begin_missions(manager)
        with Publisher(server.url, stream=stream) as publisher:
            runner = shop.runner(open_store("memory:"))
            with StreamWorker(server.url, runner, stream=stream):
                publisher.fire(shop.machine, story.ID, "add", added, key="early")
                publisher.wait()
            publisher.start(shop.machine, story.ID, story.Basket())
            publisher.fire(shop.machine, story.ID, "add", added)
        archives.dump_nats(server, folder / "nats.zip")


if __name__ == "__main__":
    folder = SAMPLES / rt.__version__
    if folder.exists():
        sys.exit(f"{rt.__version__} has its samples: raise the version first")
    folder.mkdir(parents=True)
    for part in (
        freeze_code,
        freeze_snapshots,
        freeze_stores,
        freeze_reports,
        freeze_nats,
    ):
        part(folder)

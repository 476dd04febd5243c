import logging
import os
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

from crucible_runtime.durable.errors import StoreError
from crucible_runtime.durable.stores import open_store
from crucible_runtime.durable.stores.contract_tools import start
from tests.support.charts import ROOT

ODD = "a b%20%?mode=ro#é"
SECRET = "hunter2"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("kind", "url"),
    [
        ("SqliteStore", lambda path: path),
        ("SqliteStore", lambda path: Path(path.name)),
        ("SqliteStore", str),
        ("SqliteStore", lambda path: path.name),
        ("SqliteStore", lambda path: f"sqlite:///{path}"),
        ("SqliteStore", lambda path: f"SQLite:///{path.name}"),
        ("FileStore", lambda path: f"files:///{path}"),
        ("FileStore", lambda path: f"files:///{path.name}"),
        ("FileStore", Path.as_uri),
        ("FileStore", lambda path: path.as_uri().replace("//", "//localhost")),
        ("FileStore", lambda path: path.as_uri().replace("//", "")),
        ("FileStore", lambda path: "file:" + path.as_uri().rpartition("/")[2]),
    ],
)
def test_a_url_names_its_path_exactly(folder, kind, url):
    with pytest.raises(StoreError):
        open_store(url(folder / ODD), create=False)
    assert os.listdir() == []
    with open_store(url(folder / ODD)) as store:
        assert type(store).__name__ == kind
        ref = start(store)
    assert os.listdir() == [ODD]
    with open_store(url(folder / ODD), create=False) as store:
        assert list(store.refs()) == [ref]


def test_a_path_object_is_never_a_url():
    open_store(Path("memory:")).close()
    assert os.listdir() == ["memory:"]


def test_each_store_in_memory_is_new():
    with open_store("memory:") as one, open_store("memory://") as two:
        assert [start(one)] == list(one.refs()) != list(two.refs())
    with pytest.raises(StoreError, match="always a new store"):
        open_store("memory:", create=False)


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("", "neither a path nor a URL"),
        (":memory:", "neither a path nor a URL"),
        ("sqlite:///:memory:", "the URL is memory:"),
        ("sqlite://orders.db", "write sqlite:///relative/path or sqlite:////absolute"),
        ("files:///", "write files:///relative/path"),
        ("file://host/folder", "write file:///absolute/path"),
        ("memory:name", "has no name"),
        ("redis://127.0.0.1", "no store has the scheme 'redis'"),
        ("missing/orders.db", "no such folder"),
        ("a\0b", "is not a path"),
        (".", "is a folder"),
    ],
)
def test_a_bad_url_gets_advice(url, advice):
    with pytest.raises(StoreError, match=advice):
        open_store(url)
    assert os.listdir() == []


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://nobody:{secret}@{address}/postgres",
        "postgresql://postgres:{secret}@{address}/missing",
        "postgresql://{address}/missing?user=postgres&password={secret}",
        "postgresql://postgres:{secret}%zz@{address}/postgres",
        "postgresql://postgres:{secret}%ff@{address}/postgres",
        "postgresql://postgres:{secret}@{address}/postgres?nonsense=1",
        "postgresql://postgres:{secret}@[{address}/postgres",
        "postgresql://postgres:a@{secret}@{address}/postgres",
        "postgresql://127.0.0.1:{secret}/a@{address}/postgres",
        "postgresql://{address}?password=a@{secret}",
        "postgresql:/postgres:{secret}@{address}",
        "postgresql+psycopg://postgres:{secret}@{address}",
        " postgresql://postgres:{secret}@{address}",
        "sqlite://postgres:{secret}@{address}",
        "p:{secret}@{address}",
        "user=postgres password={secret}",
    ],
)
def test_no_error_or_log_shows_a_password(postgres, url, caplog):
    caplog.set_level(logging.DEBUG, "psycopg")
    with pytest.raises(StoreError) as caught:
        open_store(url.format(secret=SECRET, address=f"127.0.0.1:{postgres.port}"))
    error = caught.value
    told = [*traceback.format_exception(error), repr(error.__context__), caplog.text]
    assert SECRET not in "".join(told)
    assert os.listdir() == []


def test_no_repr_shows_a_password(postgres):
    url = postgres.new_schema().replace("ql://postgres@", f"://postgres:{SECRET}@")
    with open_store(url) as store:
        where = f"postgresql://127.0.0.1:{postgres.port}/postgres"
        assert repr(store) == f"<PostgresStore {where}>"


def test_a_driver_is_loaded_on_demand_and_a_missing_one_is_named():
    script = """
import sys
from crucible_runtime.durable.errors import StoreError
from crucible_runtime.durable.stores import open_store
open_store("memory:")
assert "sqlite3" not in sys.modules
from crucible_runtime.durable.stores import *
for way in (open_store, PostgresStore):
    try:
        way("postgresql://127.0.0.1/orders")
    except StoreError as error:
        print(error)
"""
    command = [
        sys.executable,
        "-I",
        "-S",
        "-c",
        f"import sys; sys.path += [{str(ROOT)!r}]{script}",
    ]
    printed = subprocess.check_output(command, text=True)
    assert printed.count('pip install "psycopg[binary]') == 2

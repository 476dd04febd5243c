import os
from pathlib import Path

import pytest

from tests.support.charts import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    return tmp_path


@pytest.fixture
def save():
    """Write a file in one step, so that a watch never sees half of it."""

    def write(name, text=""):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_name(".saving").write_text(text)
        os.replace(path.with_name(".saving"), path)

    return write

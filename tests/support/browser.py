"""A real Chromium, offline, and Mermaid's own code to run in it. `make browser` gets both."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from .charts import ROOT

MODULES = ROOT / ".ci" / "node" / "node_modules"
CHROMIUMS = ("chromium", "chromium-browser", "google-chrome")


class Browser:
    """Its methods are the verbs of browser.cjs."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, verb):
        def call(*arguments):
            print(json.dumps([verb, *arguments]), file=self._process.stdin, flush=True)
            line = self._process.stdout.readline()
            assert line, "the browser has gone"
            reply = json.loads(line)
            assert "error" not in reply, reply["error"]
            return reply["value"]

        return call


@contextmanager
def started():
    chromium = next(filter(None, map(shutil.which, CHROMIUMS)), None)
    if not (chromium and shutil.which("node")):
        pytest.skip("needs chromium and node on PATH")
    if not all((MODULES / name).is_dir() for name in ("mermaid", "playwright-core")):
        pytest.skip("needs mermaid and playwright-core from npm: run make browser")
    with subprocess.Popen(
        ["node", Path(__file__).with_suffix(".cjs"), chromium],
        env=os.environ | {"NODE_PATH": str(MODULES)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        yield Browser(process)

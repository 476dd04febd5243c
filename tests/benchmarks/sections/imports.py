"""The time of one import, in a fresh process whose bytecode is already cached."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ..contenders import OURS, installed_peers
from ..generated import source_of
from ..report import Goal, comparison
from ..timing import CLOCK, best_of
from ..workloads import CHARTS

ROUNDS = 12
WITH_SCHEMA = f"{OURS}, with a context schema"
SCHEMA = {"fields": [{"name": "count", "kind": "int"}]}

# It imports only built-in modules itself, so the module under test gets nothing free.
PROBE = f"""
import sys, time
before = set(sys.modules)
start = time.{CLOCK}()
__import__(sys.argv[1])
print(time.{CLOCK}() - start, *(set(sys.modules) - before))
"""


def write_module(folder, name, **extra_keys):
    document = json.loads((CHARTS / "guarded.json").read_bytes()) | extra_keys
    chart = folder / f"{name}.json"
    chart.write_text(json.dumps(document), encoding="utf-8")
    (folder / f"{name}.py").write_text(source_of(chart), encoding="utf-8")
    return name


def probe(folder, module):
    """The seconds that the import took, and the modules that it loaded."""
    # A cache of our own is warm even where the installed packages are read-only.
    env = os.environ | {
        "PYTHONPYCACHEPREFIX": str(folder / "cache"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    command = [sys.executable, "-c", PROBE, module]
    output = subprocess.check_output(command, cwd=folder, env=env, text=True)
    seconds, *loaded = output.split()
    return float(seconds), loaded


def import_seconds(folder, module):
    return probe(folder, module)[0]


def run():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        ours = {
            OURS: write_module(folder, "plain_machine"),
            WITH_SCHEMA: write_module(folder, "typed_machine", context=SCHEMA),
        }
        modules = ours | installed_peers()
        loaded = {name: probe(folder, module)[1] for name, module in modules.items()}
        probes = {n: partial(import_seconds, folder, m) for n, m in modules.items()}
        times = best_of(ROUNDS, probes)

    yield comparison("import", {"time": times})
    yield "Ours is the guarded chart's module and the runtime; a peer is its library alone."
    if "transitions" in times:
        for name in ours:
            ratio = times[name] / times["transitions"]
            yield Goal.at_most(f"import {name}: time against transitions", ratio, 1)
    packages = {module.partition(".")[0] for name in ours for module in loaded[name]}
    foreign = packages - {"crucible_runtime", *ours.values(), *sys.stdlib_module_names}
    yield Goal(
        "import: packages beyond the runtime and the standard library",
        "none",
        ", ".join(sorted(foreign)) or "none",
        not foreign,
    )

"""The W3C's tests and the SCXML Test Framework's, run as their README says."""

import json
from datetime import timedelta

from crucible_gen import load
from crucible_runtime import FakeClock, Host
from tests.support.charts import shared


def passes(path):
    instance = load(path).quench().cast()
    with Host(instance, clock=FakeClock()) as host:
        host.advance(timedelta(minutes=2))
    return instance.configuration == ("pass",)


def follows_its_script(path):
    script = json.loads(path.with_suffix(".json").read_text())
    instance = load(path).quench().cast()
    with Host(instance, clock=FakeClock()) as host:
        found = [set(instance.configuration)]
        for step in script["events"]:
            host.advance(timedelta(milliseconds=step.get("after", 0)))
            host.send(step["event"]["name"])
            found.append(set(instance.configuration))
    wanted = [step["nextConfiguration"] for step in script["events"]]
    return found == list(map(set, [script["initialConfiguration"], *wanted]))


def test_every_structural_chart_follows_its_script():
    paths = sorted(shared("conformance/scxml/structural").rglob("*.scxml"))
    assert len(paths) == 71
    assert [path for path in paths if not follows_its_script(path)] == []


def test_every_w3c_test_ends_in_pass():
    files = sorted(shared("conformance/scxml/w3c").glob("*.scxml"))
    paths = [path for path in files if not path.stem.endswith("sub1")]
    assert len(paths) == 161
    assert [path.stem for path in paths if not passes(path)] == []

"""The conformance suites and charts from public projects load, and lose nothing."""

from xml.etree import ElementTree

import pytest

from crucible_gen import load
from tests.support.charts import shared

WILD = {
    "calculator": [],
    "editor-example": ["ignored-markup"] * 2,
    "ftp-client": [],
    "morse-decoder": [],
    "shutter": ["old-spelling"] * 4,
    "stopwatch": [],
    "traffic-light": [],
    "water-pump": [],
}


@pytest.mark.parametrize("name", WILD)
def test_a_wild_chart_keeps_every_transition(name):
    path = shared(f"charts/wild/{name}.scxml")
    chart = load(path)
    assert [warning.code for warning in chart.warnings] == WILD[name]
    tree = ElementTree.parse(path)
    written = len(tree.findall(".//{*}transition")) - len(tree.findall(".//{*}initial"))
    assert sum(len(state.transitions) for state, _ in chart.root.walk()) == written


def test_the_conformance_suites_load():
    paths = sorted(shared("conformance/scxml").rglob("*.scxml"))
    warned = [(path.stem, w.code) for path in paths for w in load(path).warnings]
    assert len(paths) > 230
    assert warned == [("test387", "unknown-attribute")]

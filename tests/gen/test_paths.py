"""Every tool takes a chart, its file, or its generated module."""

import pytest

import crucible_gen as gen
from crucible_gen.dsl import final, forge, on, state
from crucible_gen.simulation import load_scenarios, run_scenario
from crucible_gen.testgen import Rig

FUSE = forge("fuse", state("whole", on("surge", to="blown")), final("blown"))


@pytest.fixture(params=["fuse.json", "fuse_machine.py"])
def path(request, tmp_path):
    (tmp_path / "fuse.json").write_text(FUSE.to_json())
    unrunnable = FUSE.to_python(format=False) + "raise SystemExit\n"
    (tmp_path / "fuse_machine.py").write_text(unrunnable)
    return tmp_path / request.param


def test_a_path_does_as_well_as_its_chart(path):
    assert gen.convert(path, "ir").text == FUSE.to_json()
    assert gen.render(str(path)) == gen.render(FUSE)
    assert not gen.diff(path, FUSE).changes
    assert gen.verify(path).ok
    assert gen.generate_tests(path).covered == 1
    assert Rig(path).start().configuration == ("whole",)
    assert gen.simulate(path, [("surge", 13)]).frames[-1].data == 13
    scenario = path.with_name("blows.json")
    scenario.write_text("""{
        "name": "blows", "machineId": "fuse", "events": [{"event": "surge"}],
        "assertions": [{"type": "FinalState", "expected": "blown"}]
    }""")
    assert run_scenario(path, load_scenarios(scenario)[0]).ok


@pytest.mark.parametrize(
    "tool", [gen.verify, gen.simulate, gen.render, lambda old: gen.diff(old, FUSE)]
)
def test_what_is_no_chart_is_named(tool, tmp_path):
    with pytest.raises(gen.ChartError, match="unreadable-file"):
        tool(tmp_path / "absent.py")
    with pytest.raises(TypeError, match="a Chart or its path"):
        tool({"states": {}})

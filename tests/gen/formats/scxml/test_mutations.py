"""However SCXML is damaged, it gives a chart or located diagnostics."""

import copy
import random
from collections import Counter
from xml.etree import ElementTree

import pytest

from crucible_gen import ChartError, load
from crucible_gen.formats.scxml.vocabulary import SHAPES

SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<scxml xmlns:my="urn:my" xmlns:c="urn:crucible:scxml" initial="a" datamodel="ecmascript">
  <datamodel><data id="x" expr="1"/><data id="xs">[1, "é"]</data></datamodel>
  <script>x = 2</script>
  <state id="a" c:tags='["t"]'>
    <initial><transition target="b"><log label="l" expr="x"/></transition></initial>
    <history id="h" type="deep"><transition target="b"/></history>
    <state id="b">
      <onentry>
        <if cond="x &gt; 1"><raise event="e"/><elseif cond="In('b')"/><else/></if>
        <foreach array="xs" item="i"><assign location="x" expr="i"/></foreach>
        <send event="t" delay="1s" id="s" namelist="x"><param name="p" expr="1"/></send>
      </onentry>
      <onexit><cancel sendid="s"/><my:beep n="1">hi</my:beep><c:action name="f"/></onexit>
      <invoke src="file:chart.scxml" autoforward="true"><finalize/></invoke>
      <invoke><content><scxml><final id="b"/></scxml></content></invoke>
      <transition event="e t.*" cond="x" target="q r" type="internal"/>
    </state>
    <parallel id="p"><state id="q"/><state id="r"/></parallel>
    <final id="z"><donedata><content expr="x"/></donedata></final>
  </state>
</scxml>"""
TAGS = [*(name for name in SHAPES if ":" not in name), "stat", "{urn:my}x"]
ATTRIBUTES = sorted({a for s in SHAPES.values() for a in s.attributes if ":" not in a})
VALUES = [
    *(
        "",
        " ",
        "a",
        "h",
        "p",
        "z",
        "a b",
        "q q",
        "*",
        ".",
        "#a.1",
        "é🟢",
        "1e999",
        "-1",
    ),
    *("[", "{1}", "(" * 300, "9" * 5000, "'\\d'", "x.y[", "file:", "..", "chart.scxml"),
]
BYTES = [*(bytes([byte]) for byte in b"<>&\"':/=\0\xff\r "), b"<!--", b"]]>", b"xmlns"]


def with_other_elements(chance):
    root = ElementTree.fromstring(SAMPLE)
    for _ in range(chance.randint(1, 4)):
        one, other = chance.choices(list(root.iter()), k=2)
        match chance.randrange(6):
            case 0:
                one.tag = chance.choice(TAGS)
            case 1:
                name = chance.choice([*one.attrib] * 20 + ATTRIBUTES)
                one.set(name, chance.choice(VALUES))
            case 2 if one.attrib:
                del one.attrib[chance.choice(list(one.attrib))]
            case 3 if len(one):
                one.remove(chance.choice(one))
            case 4:
                one.append(copy.deepcopy(other))
            case _:
                one.text = chance.choice(VALUES)
    return ElementTree.tostring(root)


def with_other_bytes(chance):
    data = bytearray(SAMPLE.encode(chance.choice(["utf-8"] * 5 + ["utf-16"])))
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(chance.choice([40, len(data), len(data)]))
        data[at : at + chance.choice([0, 1, 2, 30])] = chance.choice([b"", *BYTES])
    return data


@pytest.mark.parametrize("damaged", [with_other_elements, with_other_bytes])
def test_never_a_traceback(damaged, tmp_path):
    path, outcomes = tmp_path / "chart.scxml", Counter()
    for seed in range(600):
        path.write_bytes(damaged(random.Random(seed)))
        try:
            problems = load(path).temper()
            outcomes["chart"] += 1
        except ChartError as error:
            problems = error.diagnostics
            outcomes["refusal"] += 1
        for problem in problems:
            at = problem.location
            assert at.file == str(path) and problem.help, (seed, problem)
            assert 1 <= at.column <= len(at.text) + 1, (seed, problem)
            assert problem.code in str(problem)
    assert min(outcomes["chart"], outcomes["refusal"]) > 10

"""Many charts to draw, and checks that a drawing says what its chart says."""

import json
import re
from collections import Counter
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import crucible_gen
from crucible_gen.names import Names
from crucible_gen.rendering.diagram import Detail, Diagram, marked_title

from . import corpus, drawn
from .charts import ROOT, load, shared

SVG = "{http://www.w3.org/2000/svg}"


@cache
def own_charts():
    files = [*ROOT.glob("examples/*/chart.py"), ROOT / "examples/washer/washer.json"]
    charts = [load(drawn.showcase()), load(drawn.extras())]
    return charts + [crucible_gen.load(path) for path in sorted(files)]


@cache
def corpus_charts(stride):
    cases = [*corpus.cases("crucible")[::stride], *corpus.cases("xstate")[::stride]]
    return [load(case["machine"]) for case in cases]


@cache
def shared_charts():
    """Two of the wild ones are refused for what they use."""
    wild, upstream = shared("charts/wild"), shared("conformance/crucible/upstream")
    paths = [*wild.glob("*.json"), *wild.glob("*.scxml")]
    paths = [p for p in paths if p.stem not in ("download", "two-factor-auth")]
    paths += [*upstream.glob("ir/*.json"), *upstream.glob("examples/*.json")]
    return [crucible_gen.load(path) for path in sorted(paths)]


def diagram_of(chart):
    return Diagram(chart, Names(), Detail())


def mermaid_text(label):
    """Mermaid's parser gives entity codes in a form of its own."""
    text = re.sub(r"ﬂ°°(\d+)¶ß", lambda code: chr(int(code[1])), label or "")
    return text.replace("\u2060", "")


def check_mermaid(chart, output):
    """`output` has the nodes and edges that Mermaid's parser found, as JSON."""
    parsed = json.loads(output)
    nodes = {node["id"]: node for node in parsed["nodes"]}

    def path(id):
        node = nodes[id]
        above = path(node["parentId"]) if node.get("parentId") else ()
        is_named = id.startswith("s_") and not node["shape"].startswith("state")
        return (*above, mermaid_text(node["label"])) if is_named else above

    def place(box):
        boxes = [b for b in box.lineage() if b.parent or b.shape == "parallel"]
        return tuple(marked_title(b) for b in reversed(boxes) if b.state)

    diagram = diagram_of(chart)
    found = [
        path(id)
        for id, node in nodes.items()
        if id.startswith("s_") and not node["shape"].startswith("state")
    ]
    assert sorted(found) == sorted(
        filter(None, [place(b) for b in diagram.boxes if b.state])
    )
    edges = Counter(
        (path(edge["start"]), path(edge["end"]), mermaid_text(label))
        for edge in parsed["edges"]
        if nodes[edge["end"]]["shape"] != "stateEnd"
        for label in re.split("<br/?>", edge["label"])
    )
    assert edges == Counter(
        (
            place(a.source),
            place(target),
            f"{'default' * a.source.is_history} {a.label}".strip(),
        )
        for a in diagram.arrows
        for target in a.targets
    )


def check_dot(chart, output):
    """`output` is what Graphviz made of it, as JSON."""
    layout, diagram = json.loads(output), diagram_of(chart)
    names = {each["name"] for each in layout["objects"]}
    for box in diagram.boxes[1:]:
        assert f"{'cluster_' if box.children else 's'}{box.number}" in names
    pairs = [
        (arrow.source, target) for arrow in diagram.arrows for target in arrow.targets
    ]
    loops = {source for source, target in pairs if source is target}
    others = [source for source, target in pairs if source is not target]
    assert len(layout.get("edges", ())) == len(loops) + len(others)


def _rectangle(element):
    x, y, width, height = (float(element.get(k)) for k in ("x", "y", "width", "height"))
    return x, y, x + width, y + height


def _is_within(inner, outer, slack=0.3):
    return all(
        inner[i] >= outer[i] - slack and inner[i + 2] <= outer[i + 2] + slack
        for i in (0, 1)
    )


def _overlap(a, b):
    return all(a[i] < b[i + 2] - 1 and b[i] < a[i + 2] - 1 for i in (0, 1))


def check_svg(chart, text):
    """Boxes nest, nothing lies on anything else, and lines end on the right borders."""
    picture, diagram = ElementTree.fromstring(text), diagram_of(chart)
    shapes = [e for e in picture if e.get("data-box") or e.get("class") == "initial"]
    places = {
        box: _rectangle(shape[0] if len(shape) else shape)
        for box, shape in zip(diagram.boxes, shapes, strict=True)
    }
    for box, place in places.items():
        assert all(_is_within(places[child], place) for child in box.children)
        for a, b in combinations(box.children, 2):
            assert not _overlap(places[a], places[b])
    plates = [_rectangle(e[0]) for e in picture if "label" in e.get("class", "")]
    leaves = [place for box, place in places.items() if not box.children]
    assert len(plates) == sum(bool(a.label and a.targets) for a in diagram.arrows)
    assert not any(_overlap(a, b) for a, b in combinations(plates + leaves, 2))
    groups = [e for e in picture if "arrow" in e.get("class", "")]
    for arrow, group in zip(
        [a for a in diagram.arrows if a.targets], groups, strict=True
    ):
        lines = [e.get("d") for e in group if e.get("class") == "line"]
        for box, line in zip((arrow.source, *arrow.targets), lines, strict=True):
            end = [float(n) for n in re.findall(r"-?[\d.]+", line)[-2:]] * 2
            assert _is_within(end, places[box], 3.5), (arrow, box)
            assert not _is_within(end, places[box], -4.5), (arrow, box)

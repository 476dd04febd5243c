"""Mermaid's own parser and renderer, and the page, in a real browser."""

import pytest

from crucible_gen import simulate
from crucible_gen.rendering import render
from crucible_gen.rendering.text import shown
from crucible_runtime import Event
from tests.support import drawn, gallery
from tests.support.browser import started
from tests.support.charts import load
from tests.support.hostile import hostile_chart

PARSE = """async (text) => {
  const { nodes, edges } = (await mermaid.mermaidAPI.getDiagramFromText(text)).db.getData();
  const keys = "nodes edges id parentId shape label start end".split(" ");
  return JSON.stringify({ nodes, edges }, keys);
}"""
DRAW = """async (text) => {
  document.body.innerHTML = (await mermaid.render("picture", text)).svg;
  document.querySelectorAll("br").forEach((br) => br.replaceWith("\\n"));
  return [
    [...document.querySelectorAll("foreignObject")].flatMap((e) => e.textContent.split("\\n")),
    [...document.querySelectorAll("foreignObject *")].map((e) => e.localName),
  ];
}"""
TEXTS = (
    "(selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent)"
)
PLACE = "() => document.querySelector('.paper').getBoundingClientRect().toJSON()"
SETS = {
    "own": gallery.own_charts,
    "corpus": lambda: gallery.corpus_charts(150),
    "shared": gallery.shared_charts,
    "hostile": lambda: [drawn.awkward_chart(drawn.MARKUP), hostile_chart("xstate")],
}


@pytest.fixture(scope="module")
def browser():
    with started() as browser:
        yield browser


@pytest.fixture(autouse=True)
def no_error_and_no_request(browser):
    yield
    assert browser.problems() == []


class TestMermaid:
    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def mermaid(browser, tmp_path_factory):
        path = tmp_path_factory.mktemp("mermaid") / "blank.html"
        path.write_text("<body>", encoding="utf-8")
        browser.open(path.as_uri())
        browser.addMermaid()
        browser.evaluate("() => mermaid.initialize({ startOnLoad: false })", None)

    @pytest.mark.parametrize("charts", SETS)
    def test_it_finds_every_state_and_transition(self, browser, charts):
        for chart in SETS[charts]():
            gallery.check_mermaid(chart, browser.evaluate(PARSE, render(chart)))

    def test_it_draws_every_label(self, browser):
        for chart in gallery.own_charts()[:2]:
            texts, _ = browser.evaluate(DRAW, render(chart, direction="LR"))
            arrows = gallery.diagram_of(chart).arrows
            assert {arrow.label for arrow in arrows if arrow.transition} <= set(texts)

    def test_chart_text_stays_text(self, browser):
        chart = drawn.listing_chart(drawn.AWKWARD)
        texts, tags = browser.evaluate(DRAW, render(chart))
        texts = {text.replace("\u2060", "") for text in texts}
        assert set(map(shown, drawn.AWKWARD)) <= texts
        assert set(tags) <= {"div", "span", "p"}


class TestPage:
    @pytest.fixture
    def show(self, browser, tmp_path):
        def show(chart, **options):
            path = tmp_path / "page.html"
            path.write_text(render(chart, "html", **options), encoding="utf-8")
            browser.open(path.as_uri())
            return lambda selector: browser.evaluate(TEXTS, selector)

        return show

    def test_a_click_shows_a_states_details(self, browser, show):
        texts = show(load(drawn.showcase()))
        assert texts("#details h2") == ["article"]
        assert texts("#run[hidden] h2") == ["Steps"]
        browser.click(".title:text-is('saving')")
        assert texts("#details h2") == ["saving"]
        assert texts("#details dd") == ["state", "store → saved | retry", "editing"]
        assert {"saved → typing", "typing: save"} <= set(texts("#details li"))
        browser.click("#details .link:text-is('editing')")
        assert texts(".selected .title") == texts("#details h2") == ["editing"]

    def test_pan_and_zoom(self, browser, show):
        texts = show(load(drawn.showcase()))
        fitted = browser.evaluate(PLACE, None)
        assert 0 < fitted["top"] < fitted["bottom"] < 800
        x, y = round(fitted["left"]), round(fitted["top"])
        browser.mouse("move", x, y)
        browser.mouse("wheel", 0, -300)
        browser.evaluate("() => new Promise(requestAnimationFrame)", None)
        zoomed = browser.evaluate(PLACE, None)
        assert zoomed["width"] > 1.5 * fitted["width"]
        assert (zoomed["left"], zoomed["top"]) == pytest.approx((x, y), abs=2)
        for verb, *to in (
            ("move", x + 60, y + 200),
            ("down",),
            ("move", x, y),
            ("up",),
        ):
            browser.mouse(verb, *to)
        assert texts("#details h2") == ["article"]
        browser.press("ArrowLeft")
        moved = browser.evaluate(PLACE, None)
        assert (moved["left"], moved["top"]) == pytest.approx((x, y - 200), abs=2)
        browser.press("-")
        assert browser.evaluate(PLACE, None)["width"] < zoomed["width"]
        browser.click("#fit")
        assert browser.evaluate(PLACE, None) == pytest.approx(fitted)

    def test_stepping_lights_states_and_transitions(self, browser, show):
        chart = load(drawn.showcase())
        run = simulate(chart, ["key", "sign", "submit"], guards={"trusted": False})
        texts = show(chart, run=run)
        assert (texts(".active .title"), texts(".lit")) == (["editing", "typing"], [])
        browser.click("#next")
        assert texts(".lit") == ["key / count"]
        browser.press("n")
        assert (texts(".refused[aria-current]"), texts(".lit")) == (["2sign"], [])
        browser.press("End")
        assert texts(".label.lit") == ["submit", "always[else]"]
        assert texts(".atomic.active .title") == ["reading", "marking"]
        browser.click("#steps li")
        assert texts(".active .title") == ["editing", "typing"]

    def test_chart_text_stays_text(self, browser, show):
        names = [*drawn.MARKUP[:12], "\ud800", "\u2028", "{{ BOOM }}", "__proto__"]
        chart = drawn.awkward_chart(names)
        texts = show(chart, run=simulate(chart, [Event(name, name) for name in names]))
        assert texts("#steps li")[1:] == [
            f"{n}{shown(e)}" for n, e in enumerate(names, 1)
        ]
        browser.press("n")
        browser.click("#step .link")
        assert texts("#details h2") == [names[1]]
        assert texts("title")[0] == names[0]
        assert len(texts("script, img")) == 2

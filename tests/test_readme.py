"""The README against what it shows and lists. `test_docs.py` runs its code."""

import re

import crucible_gen
from tests.support.charts import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_picture_is_of_the_chart_shown(tmp_path):
    (source,) = re.findall(
        r"^# door\.py\n.*?(?=^```)", README, re.MULTILINE | re.DOTALL
    )
    (picture,) = re.findall(r"!\[.*\]\((.*)\)", README)
    chart = tmp_path / "door.py"
    chart.write_text(source, encoding="utf-8")
    drawn = crucible_gen.render(crucible_gen.load(chart), "svg", direction="LR")
    assert drawn == (ROOT / picture).read_text(encoding="utf-8"), "run make generate"


def test_the_manual_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", README.partition("## Manual")[2])
    assert sorted(listed) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))

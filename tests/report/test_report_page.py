import base64
from html.parser import HTMLParser

import pandas as pd
import pytest

from chemrx.plots.style import figure
from chemrx.report.page import write_report
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

MARKUP = '<script>alert("x")</script> & {{ 1 + 1 }}'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]


@pytest.fixture
def page(tmp_path):
    image = tmp_path / "a study" / "curve.png"
    with figure([image, image.with_suffix(".pdf")], 1, 1) as canvas:
        canvas.subplots().plot([0, 1])
    (tmp_path / "curve.txt").write_text(f"A curve in µm. {MARKUP}\n", encoding="utf-8")
    claims = {
        "paper": ["0.13", "< 1"],
        "measured": [0.1381, None],
        "tolerance": [0.02, 0],
        "verdict": ["holds", "not applicable"],
        "statement": ["First claim.", "Second claim. Z_k, g_plus"],
        "measure": "a mean",
        "figure": "curve",
        "note": ["", MARKUP],
    }
    write_csv(tmp_path / "claims.csv", pd.DataFrame(claims))
    record = image.with_name("provenance.json")
    write_provenance(record, {"seed": 77, "name": MARKUP}, {"receiver": "abc123"})
    topics, path = {"Curves": [image], "Nothing here": []}, tmp_path / "report.html"
    write_report(path, tmp_path / "claims.csv", topics, [tmp_path / "curve.txt"], [record])
    return Page(path.read_text(encoding="utf-8"))


def test_claims_come_first_then_figures_then_provenance(page):
    parts = ("First claim.", "0.1381", "Second claim.", "A curve in µm.", "abc123", "seed: 77")
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert "Nothing here" not in page.text
    assert "nan" not in page.text.split()


def test_it_loads_nothing_and_its_links_lead_somewhere(page, tmp_path):
    (source,) = page.values("src")
    image = base64.b64decode(source.removeprefix("data:image/png;base64,"))
    assert image == (tmp_path / "a study" / "curve.png").read_bytes()
    anchors = {f"#{name}" for name in page.values("id")}
    assert set(page.values("href")) - anchors == {"data:,", "a%20study/curve.pdf"}
    assert "url(" not in page.text


def test_text_stays_text(page):
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.text.count(MARKUP) == 3
    assert "Zk, g_plus" in page.text
    assert page.tags.count(("sub", {})) == 1

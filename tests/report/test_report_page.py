import base64
from html.parser import HTMLParser

import pandas as pd
import pytest

from chemrx import Config, load_config
from chemrx.circuit.source import load_receiver
from chemrx.detection.intervals import binomial_interval
from chemrx.plots.style import figure
from chemrx.report.link import LinkSummary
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


def counted(errors, engine="compiled", detector="molecular", receptors=10):
    """From errors in 1,000 runs, by time."""
    table = pd.DataFrame({"time": map(float, errors), "errors": errors.values(), "runs": 1000})
    low, high = binomial_interval(table["errors"], 1000)
    labels = {"engine": engine, "detector": detector, "receptors": receptors}
    return table.assign(**labels, ber=table["errors"] / 1000, ber_low=low, ber_high=high)


def summary(*tables, values=None, models=None, rare=None):
    config = load_config(None, {"receiver.receptors": 10, **(values or {})})
    return LinkSummary(config, pd.concat(tables), models or {}, rare)


@pytest.fixture
def page(tmp_path):
    image = tmp_path / "a study" / "curve.png"
    with figure([image, image.with_suffix(".pdf")], 1, 1) as canvas:
        canvas.subplots().plot([0, 1])
    (tmp_path / "curve.txt").write_text(f"A curve in µm. {MARKUP}\n", encoding="utf-8")
    claims = {
        "paper": ["0.13", ""],
        "criterion": ["within 0.02 of 0.13", "below 1"],
        "standard_error": [0.002, 0],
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
    link = summary(counted({10: 300, 20: 25}), models={10: load_receiver(Config())})
    write_report(path, link, tmp_path / "claims.csv", topics, [tmp_path / "curve.txt"], [record])
    return Page(path.read_text(encoding="utf-8"))


def test_the_link_comes_first_then_claims_figures_and_provenance(page):
    parts = ("25 in 1,000", "0.025 [0.016, 0.037]", "What needs attention", "Y0 + Y1 → ∅")
    parts += ("First claim.", "0.1381", "Second claim.", "A curve in µm.", "abc123", "seed: 77")
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert page.text.count("The paper gives") == 1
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


@pytest.mark.parametrize(
    "tables, values, words",
    [
        ([counted({10: 30, 20: 20}), counted({10: 45, 20: 9}, "roadrunner")], {}, None),
        ([counted({20: 20}), counted({20: 120}, "roadrunner")], {}, "engines disagree at 20 s"),
        ([counted({20: 400})], {}, "a blind guess errs in 50%"),
        ([counted({5: 3, 20: 90})], {}, "0.003 at 5 s"),
        ([counted({20: 0})], {}, "only an upper bound"),
        ([counted({20: 20})], {"channel.diffusion": 1e-9}, "next to no"),
    ],
)
def test_what_needs_attention(tables, values, words):
    notes = summary(*tables, values=values).attention
    assert any(words in note for note in notes) if words else notes == []


def test_a_link_with_no_circuit_has_a_report_with_its_rare_errors(tmp_path):
    table = counted({20: 0}, detector="threshold", receptors=0)
    rare = table.assign(ber=1.23e-9, ber_low=1.1e-9, ber_high=1.4e-9, note="it ran out of runs")
    link = summary(table, values={"ber.detectors": "threshold"}, rare=rare)
    write_report(tmp_path / "report.html", link, None, {}, [], [])
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    assert all(part in text for part in ("below 0.0037", "1.23e-09 [1.1e-09,", "ran out of runs"))
    assert not any(part in text for part in ("claims", "The circuit", "upper bound"))

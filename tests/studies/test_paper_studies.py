"""The studies, the claims and the figures in one process, on small runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from chemrx import limits
from chemrx.config import Config
from chemrx.design.link import DesignedLink
from chemrx.link.checks import checked
from chemrx.link.counted.experiment import Experiment
from chemrx.link.counted.scoring import error_table
from chemrx.plots.paper import FIGURES
from chemrx.plots.style import figure
from chemrx.sbml import load_model, parse_model
from chemrx.studies.paper import published
from chemrx.studies.paper.claims import CLAIMS, judge_claims
from chemrx.studies.paper.claims.base import Evidence, Measured
from chemrx.studies.paper.colocated import Colocated
from chemrx.studies.paper.diffusion import Diffusion
from chemrx.studies.paper.ensembles import comparison, on_either_engine
from chemrx.studies.paper.error_rates import error_tables
from chemrx.studies.paper.optimal import check_table, loss_table
from chemrx.studies.paper.sensitivity import sensitivity_table
from chemrx.studies.paper.tables import attempted
from chemrx.studies.paper.three_way import three_way_table
from chemrx.support.resources import bundle

ORDERS = ("three_way_y2_late", "three_way_y1_late")
PAPER = {"engine": "compiled", "runs": 100, "optimal_runs": 3, "sensitivity_runs": 100}
SMALL = Config().updated({"paper": PAPER | {"hill_ranges": [2, 10]}, "ber.runs": 100})
TINY = SMALL.updated({"paper": {"runs": 2, "sensitivity_runs": 2}, "ber": {"runs": 2, "until": 3}})


@pytest.fixture(scope="module")
def examples():
    return {name: load_model(SMALL.model_file(f"{name}.ant")) for name in ("colocated", *ORDERS)}


@pytest.fixture(scope="module")
def fixed(examples):
    """The tables that do not depend on the link."""
    return {
        **Colocated(SMALL, examples["colocated"]).tables(),
        "three_way": three_way_table(SMALL, {name: examples[name] for name in ORDERS}),
        "optimal_check": check_table(SMALL, load_model(SMALL.model_file("receptor.ant"))),
    }


def link_tables(config):
    link = checked(DesignedLink(config))
    rates = error_table(Experiment.of(link).tally(range(config.ber.runs)), config.ber.times)
    return link.models, {
        **Diffusion(link).tables(),
        **error_tables(config, rates.assign(engine=config.ber.engine)),
        "optimal_loss": attempted(loss_table, link),
        "hill_sensitivity": attempted(sensitivity_table, link),
    }


@pytest.fixture(scope="module")
def papers_link():
    return link_tables(SMALL)


def activation_moments(on, time):
    """The exact mean and variance for 100 receptors, from the blocks of one exponential."""
    chain, counted = np.array([[-on, on], [0.5, -0.5]]), np.array([[0, on], [0, 0]])
    blocks = expm(time * (np.kron(np.eye(3), chain) + np.kron(np.eye(3, k=1), counted)))[0]
    mean, pairs = blocks[2:4].sum(), 2 * blocks[4:].sum()
    return 100 * np.array([mean, pairs + mean - mean**2])


def test_the_colocated_means_are_the_closed_forms(fixed):
    """Five standard errors at 10 points: a correct program fails once in 50,000."""
    for symbol, a in enumerate((11, 58)):
        on, total = 0.02 * a, 0.02 * a + 0.5
        rows = fixed["colocated_deterministic"].query(f"symbol == {symbol} and time <= 50")
        active = rows[rows["species"] == "X_active"]
        expected = 100 * on / total * (1 - np.exp(-total * active["time"].to_numpy()))
        assert active["deterministic"].to_numpy() == pytest.approx(expected, abs=1e-5)
        end = rows[rows["time"] == 50]
        assert (abs(end["mean"] - end["deterministic"]) < 5 * end["sd"] / 10).all()
        mean, variance = activation_moments(on, 50)
        last = fixed["colocated_renewal"].query(f"symbol == {symbol}").iloc[-1]
        assert last["mean"] == pytest.approx(mean, abs=5 * np.sqrt(variance / 2000))
        assert last["variance"] == pytest.approx(variance, rel=5 * np.sqrt(2 / 2000))
        # The theorem gives the growth once the start is forgotten.
        growth = activation_moments(on, 100) - [mean, variance]
        assert [last["renewal_mean"], last["renewal_variance"]] == pytest.approx(growth)


def test_the_hill_fits_match_the_reference(fixed):
    fits = fixed["colocated_hill"].groupby("filter")[["h", "H", "n"]].first().to_numpy()
    assert fits == pytest.approx(
        np.array([(2.288, 9.462, 1.941), (3.556, 26.904, 2.587)]), abs=1e-3
    )


def test_the_orders_leave_30_y2_and_10_y1(fixed):
    end = fixed["three_way"].query("time == 20")
    assert end["deterministic"].tolist() == pytest.approx([0, 0, 30, 0, 10, 0], abs=1e-6)
    assert end["mean"].tolist() == [0, 0, 30, 0, 10, 0]


def test_the_medium_has_the_papers_voxels_and_the_reference_mean(papers_link):
    layer = papers_link[1]["diffusion_medium"]
    transmitter, receiver = layer[layer["transmitter"]], layer[layer["receiver"]]
    voxels = (pd.concat([transmitter, receiver])[list("xyz")] * 3 + 0.5).round().to_numpy()
    assert voxels.tolist() == [[2, 3, 2], [5, 3, 2]]
    assert receiver["concentration"].item() / 27 == pytest.approx(21.971, abs=1e-3)


def test_y_k_is_what_the_filters_make_before_annihilation():
    """Symbol 1's reference means, to some 5 deviations of a run: one false failure in 10⁶."""
    config = SMALL.updated({"receiver.receptors": 10, "ber.until": 20})
    link = checked(DesignedLink(config))
    study = Diffusion(link)
    made = study.filters().query("time == 20 and symbol == 1")["circuit"]
    assert made.tolist() == pytest.approx([179.1, 231.9], rel=0.5)
    assert study.annihilation().query("time == 20 and symbol == 1")["mean"].min() < 5


def test_every_claim_is_judged_under_the_papers_settings(examples, fixed, papers_link):
    models, tables = papers_link
    claims = judge_claims(SMALL, fixed | tables, examples, models.values())
    skipped = claims[claims["verdict"] == "not applicable"]
    assert skipped["figure"].tolist() == ["optimal_loss"]
    assert "100 runs" in skipped["note"].item()
    assert claims.drop(skipped.index)["measured"].notna().all()
    verdicts = dict(zip(claims["statement"], claims["verdict"], strict=True))
    # With so few runs, a claim that holds may be too close to call.
    assert {verdicts[s] for s in verdicts if "leaves" in s} - {"too close to call"} == {"holds"}
    assert {verdicts[s] for s in verdicts if "rectangular" in s or "σ/(m" in s} == {"differs"}
    # The only numbers that the paper's text gives for any of them.
    assert claims["paper"][claims["paper"] != ""].tolist() == ["0", "0", "0.13", "30", "10"]
    assert {claim.figure for claim in CLAIMS} <= FIGURES.keys() == (fixed | tables).keys()


@pytest.mark.parametrize(
    ("relation", "measured", "verdict"),
    [
        ("=", Measured(1.09), "holds"),
        ("=", Measured(0.85), "differs"),
        ("=", Measured(0.85, 0.02), "differs"),
        ("=", Measured(0.85, 0.03), "too close to call"),
        ("=", Measured(0.95, 0.03), "too close to call"),
        ("=", Measured(0.99, 0.03), "holds"),
        ("<", Measured(1.09, 0.01), "too close to call"),
        ("=", Measured(np.nan), "differs"),
        ("<", Measured(0), "holds"),
        ("<", Measured(1.2), "differs"),
        (">", Measured(9), "holds"),
        (">", Measured(0.8), "differs"),
    ],
)
def test_the_rule_of_judgement(relation, measured, verdict):
    rule = {"reference": 1, "tolerance": 0.1, "relation": relation}
    claim = replace(CLAIMS[0], compute=lambda _: measured, **rule)
    assert claim.judged(Evidence(SMALL, {}, {}))["verdict"] == verdict


def test_an_rms_ratios_standard_error_is_its_spread_over_seeds():
    """400 samples of 100 runs. The spread is known to 4%, and the bound is four times that."""
    random = np.random.default_rng(1)
    reference = random.normal(10, 3, (100, 400, 1))
    columns = comparison(0, reference, 0.9 * reference + random.normal(0, 1, reference.shape))
    logs = np.log(columns["rms_error"] / columns["rms_reference"])
    assert columns["relative_se"].mean() == pytest.approx(logs.std(), rel=0.15)


def test_an_edit_to_a_model_is_a_departure_from_the_paper(examples, papers_link):
    receiver = papers_link[0][10]
    assert published.link_departures(SMALL.updated({"seed": 5}), [receiver]) == []
    for edit in ({"g_minus": 1.01}, {"k_a": 2}, {"k_on": 0.004}, {"Y0": 1}):
        assert published.link_departures(SMALL, [receiver.with_values(edit)])
    text = examples["colocated"].to_antimony()
    assert not published.colocated_departures(SMALL, parse_model(text))
    decaying = parse_model(text.replace("\nend", "\n  Y0 => ; 0.1 * Y0\nend"))
    assert published.colocated_departures(SMALL, decaying) == ["the model colocated"]
    changed = SMALL.updated({"paper.colocated.basal": 2})
    assert published.colocated_departures(changed, parse_model(text)) == ["paper.colocated.basal"]


def test_the_compiled_engine_takes_over_past_libroadrunners_limit(examples, monkeypatch, caplog):
    monkeypatch.setattr(limits, "EVENTS_ROADRUNNER", 10)
    config = TINY.updated({"paper": {"engine": "roadrunner", "renewal_runs": 2}})
    tables = on_either_engine(lambda c: Colocated(c, examples["colocated"]).tables(), config)
    assert set(tables["colocated_circuit"]["engine"]) == {"compiled"}
    assert "libRoadRunner gave up" in caplog.text


BARE = "model m()\n substanceOnly species $S, Y0, Y1\n => Y0; 3\n => Y1; S\n Y0 = 0; Y1 = 0\nend"
OTHER_LINKS = {
    "three symbols": ({"symbols.rates": [150, 400, 900], "receiver.receptors": 7}, set()),
    "shapes in a closed box": (
        {
            "symbols.shapes": [[[1, 0]], [[1, 50], [1, 0]]],
            "symbols.rates": None,
            "channel": {"walls": "closed", "obstacles": [{"low": [1, 0, 0], "high": [1.2, 1, 1]}]},
            "receiver.design": "none",
            "ber.detectors": ["map"],
        },
        {"hill_sensitivity", "diffusion_one_sample"},
    ),
    "coupled": ({"receiver.model": bundle() / "models/binding_receiver.ant"}, {"optimal_loss"}),
    "foreign": (
        {"receiver": {"model": "bare.ant", "design": "none"}, "ber.detectors": ["molecular"]},
        {"hill_sensitivity", "diffusion_one_sample", "diffusion_filters", "optimal_loss"},
    ),
}


@pytest.mark.parametrize("name", OTHER_LINKS)
def test_another_link_draws_what_applies(name, examples, fixed, tmp_path):
    (tmp_path / "bare.ant").write_text(BARE)
    changes, absent = OTHER_LINKS[name]
    config = Config.from_values(TINY.resolved(), tmp_path).updated(changes)
    models, tables = link_tables(config)
    assert {stem for stem, table in tables.items() if "not_applicable" in table} == absent
    for stem in tables.keys() - absent:
        with figure([]) as canvas:
            FIGURES[stem](canvas, tables[stem])
        assert all(axes.has_data() for axes in canvas.axes)
    claims = judge_claims(config, fixed | tables, examples, models.values())
    about_link = claims["figure"].isin(tables)
    assert (claims["verdict"] == "not applicable").equals(about_link)

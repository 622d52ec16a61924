"""Designs within the limits of chemistry, and the audit of any circuit."""

import math

import numpy as np
import pandas as pd
import pytest
from design import read_back
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import Avogadro
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import lognorm, poisson
from statistics_checks import assert_mean

import chemrx
from chemrx.assessment.request import brief_of, circuits_of
from chemrx.circuit.audit import Chemistry
from chemrx.circuit.leak import with_leak
from chemrx.circuit.mass_action import mass_action
from chemrx.cli import main
from chemrx.design.feasibility import feasible_bounds
from chemrx.design.selection import feasible
from chemrx.design.trials import Trials
from chemrx.export.exchange import exchangeable
from chemrx.sbml import parse_model
from chemrx.support.resources import bundle

VOXEL = 1 / 27
SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}
PAPER = {"chemistry": {}, "receiver": {"receptors": 10, "decision_time": 2.5, "tuning_runs": 1000}}


def first_design(values, family=0):
    brief = brief_of(chemrx.load_config(None, values))
    return brief, feasible(circuits_of(brief)[family], 5000).model


def error_rate(brief, model, runs):
    outcome = Trials(brief, model).run([{}], runs, "test")[0]
    return sum(group.errors for group in outcome.groups) / outcome.runs


@pytest.fixture(scope="module")
def readme(tmp_path_factory):
    """The README's first command, with fewer runs."""
    out = tmp_path_factory.mktemp("readme")
    sizes = ["--set=design.runs=900", "--set=receiver.tuning_runs=900", "--threads=1"]
    sizes += ["--set=detection.training_runs=200", "--set=detection.samples=20"]
    config = bundle() / "examples/design.yaml"
    assert main(["design", "--config", str(config), "--out", str(out), *sizes]) == 0
    return out


def test_the_written_sbml_is_within_the_limits(readme):
    sbml, config = (readme / "receiver.xml").read_text(), chemrx.load_config()
    read_back.assert_within(sbml, VOXEL)
    times, channel = np.linspace(0, 2.5, 26), chemrx.prepare_channel(config.channel, 2.5)
    for k in range(2):
        levels = channel.mean(chemrx.emission(config.symbols, k), times[1:])
        assert read_back.most_molar(sbml, VOXEL, times, levels) < 1e-4
    audit = pd.read_csv(readme / "chemistry.csv")
    assert list(audit) == ["name", "kind", "value", "unit", "limit", "within"]
    assert audit["within"].all()
    assert audit.query("kind == 'activation'")["value"].item() == pytest.approx(
        0.005e-15 * Avogadro
    )


def test_it_errs_nearly_as_seldom_as_the_filter_on_its_receptors(readme):
    """Z_k errs at 0.047. At 1.1 times that, 1.6 times is over four standard errors away."""
    table = pd.read_csv(readme / "design.csv")
    own, limits = table.iloc[0], table.query("role == 'limit'").set_index("name")
    assert own["name"] == "likelihood filter" and own["ber"] < 1.6 * 0.047
    assert limits["ber"]["first arrivals"] == pytest.approx(1.1e-20, rel=0.02)
    assert limits["ber_low"]["optimal filter"] < own["ber_high"]


def test_the_report_states_the_link_and_one_error_rate(readme):
    table, page = pd.read_csv(readme / "design.csv"), (readme / "report.html").read_text("utf-8")
    rate, spending = table["ber"][0], pd.read_csv(readme / "spending.csv")
    assert table.query("role == 'tried'")["ber"].tolist() == [rate]
    assert set(pd.read_csv(readme / "constants.csv")["ber"]) == {rate}
    assert spending["ber"].iloc[-1] == rate < spending["ber_low"].iloc[0]
    assert "600 molecules a second for 20 s" in page and "Within the limits" in page
    assert pd.read_csv(readme / "relaxed.csv")["limit"].tolist()[:2] == ["binding", "step"]


@pytest.mark.long
def test_a_leak_binds_and_relaxing_it_gains():
    """Silence then activates receptors too. The two rates are over ten standard errors apart."""
    values = PAPER | {"chemistry": {"leak": 1}, "symbols.rates": [0, 600], "design.runs": 900}
    values |= {"detection": {"samples": 2, "training_runs": 100}, "receiver.decision_time": 1.5}
    design = chemrx.best_receiver(chemrx.load_config(None, values | {"receiver.tuning_runs": 400}))
    assert design.relaxed.set_index("limit")["gain"]["leak"] > 2
    assert "chemistry.leak would divide the errors" in design.summary


@pytest.mark.parametrize(
    ("values", "volume", "most"),
    [
        ({"symbols.rates": [150, 600, 1800, 5400], "receiver.receptors": 40}, VOXEL, 0.05),
        (
            {"symbols.shapes": [[[2, 600]], [[4, 0], [2, 600]]], "receiver.decision_time": 9},
            VOXEL,
            0.02,
        ),
        ({"receiver.volume": "2 fL", "chemistry.leak": "5%"}, 2, 0.12),
        ({"stream.periods": 8, "receiver.receptors": 40}, VOXEL, 0.03),
    ],
)
def test_other_links_are_designed_within_the_limits(values, volume, most):
    """Each bound is over four standard errors above the rate of a full design."""
    brief, model = first_design(PAPER | {"receiver.tuning_runs": 300} | values)
    found = read_back.steps(exchangeable(model).sbml)
    for constant, taken, out in found:
        limit = 1e8 / (Avogadro * 1e-15 * (VOXEL if "S" in taken else volume))
        assert out <= 3 and constant <= (np.inf, 100, limit)[len(taken)]
    assert error_rate(brief, model, 300) < most


def test_a_stream_to_an_absorbing_sphere_is_counted_by_mass_action():
    """The best threshold errs at 0.012, and the circuit at 0.018. The bound is 4 s.e. above."""
    values = {"channel": SPHERE, "symbols.molecules": [0, 100], "stream.periods": 0.4}
    brief, model = first_design(PAPER | values | {"receiver.volume": "1 fL"})
    read_back.assert_within(exchangeable(model).sbml, 1, passive=False)
    assert model.network.start("clock_high") / (Avogadro * 1e-15) <= 1e-4
    assert error_rate(brief, model, 600) < 0.035


def test_a_design_for_variability_beats_one_without():
    """Both are judged by the closed form: Poisson counts against a lognormal pool."""
    values = {"channel": SPHERE, "symbols.rates": [1000, 4000], "receiver.decision_time": 1}
    values |= {"receiver.tuning_runs": 1000}
    spread, counts = math.sqrt(math.log(1.04)), np.arange(1, 2000)
    share = quad(lambda time: 0.5 * erfc(5 / math.sqrt(4 * 79.4 * time)), 0, 1)[0]
    low, high = (poisson.pmf(counts, rate * share) for rate in (1000, 4000))

    def exact(pool):
        law = lognorm(spread, scale=pool * math.exp(-(spread**2) / 2))
        return (low @ law.cdf(2 * counts + 0.5) + high @ law.sf(2 * counts - 0.5)) / 2

    pools = (values, values | {"receiver.variability": {"Y0": "20%"}})
    plain, robust = (exact(first_design(each)[1].network.start("Y0")) for each in pools)
    assert robust < 1.01 * min(map(exact, range(900, 1200))) < plain / 1.2


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"channel": SPHERE | {"surface": "passive"}}, "receptors are activated at most"),
        ({"stream": {"clock": "own", "periods": 30}}, "Hill switches"),
        ({"chemistry.binding": "1e6 /M/s"}, "activation has 3.01e\\+06 /M/s"),
        ({"design.circuits": "filters"}, "Add one of likelihood"),
    ],
)
def test_where_no_circuit_can_work_it_says_why(values, cause):
    with pytest.raises(chemrx.ChemrxError, match=cause):
        chemrx.best_receiver(chemrx.load_config(None, PAPER | values))


def own(cases, free, **values):
    receiver = {"model": cases / "links/activation_counter.ant", "design": "tuned", "free": free}
    return brief_of(
        chemrx.load_config(None, PAPER | {"receiver": PAPER["receiver"] | receiver} | values)
    )


def test_free_constants_are_cut_to_the_limits(cases):
    brief = own(cases, free := {"pace": (0.1, 1e4), "weight": (1e-3, 1e3)})
    bounds = feasible_bounds(brief, brief.model, free)
    assert bounds["pace"] == pytest.approx((0.1, 100))
    assert bounds["weight"] == pytest.approx((1e-3, 1e8 / (Avogadro * 1e-15 * VOXEL)))


@pytest.mark.parametrize(
    ("free", "values", "cause"),
    [
        ({"pace": (200, 300)}, {}, "Let it reach 100"),
        ({"g_plus": (0.1, 1)}, {}, "sets the stated receptors"),
        ({"pace": (1, 3)}, {"chemistry.step": 50}, "100 /s, past the limit of 50"),
    ],
)
def test_a_circuit_that_cannot_keep_to_them_is_refused(cases, free, values, cause):
    brief = own(cases, free, **values)
    with pytest.raises(chemrx.ChemrxError, match=cause):
        feasible_bounds(brief, brief.model, free)


def test_the_audit_gives_a_molar_model_its_own_constants(cases):
    brief = brief_of(chemrx.load_config(cases / "links/quorum_125fL.yaml"))
    rows = {entry.name: entry for entry in brief.chemistry.audit(brief.model)}
    assert brief.chemistry.volume == pytest.approx(1)
    assert rows["d5"].value == pytest.approx(0.02 / 60)
    (binding,) = (entry for entry in rows.values() if entry.kind == "activation")
    assert binding.value == pytest.approx(0.01e9 / 60)


def test_the_audit_names_what_is_not_chemistry():
    model = parse_model("""
        substanceOnly species $S = 0, A = 5, B = 1e6, Y0 = 0, Y1 = 0
        direct: => Y1; 384 * S
        hill:   => Y0; A^2 / (9 + A^2)
        three:  A + B => Y0; A * B * Y1
        four:   A => 4 Y0; A
        pair:   2 A => Y0; 1 * A * (A - 1)
        fuel:   => A; 7
    """)
    rows = {e.name: e for e in Chemistry.of(chemrx.load_config()).audit(model)}
    assert [name for name, e in rows.items() if not e.within] == [
        "direct",
        "hill",
        "three",
        "four",
        "B",
    ]
    assert rows["direct"].kind == "direct sensing" and rows["hill"].kind == "not elementary"
    assert rows["pair"].value == pytest.approx(Avogadro * 1e-15 * VOXEL)


@given(st.lists(st.sampled_from("ABC"), max_size=3), st.floats(1e-9, 1e9), st.booleans())
def test_mass_action_is_recognised_however_it_is_written(taken, constant, saturates):
    law = " * ".join(["k", *taken]) + " / (1 + C / 50)" * saturates
    text = "substanceOnly species A = 1, B = 1, C = 1, P = 0\n"
    text += f"J: => P; 2 * ({law}) / 2\nk = {constant!r}"
    network = parse_model(text).network
    found = mass_action(network, network.reactions[0])
    orders = {name: taken.count(name) for name in taken}
    assert found == (None if saturates else (pytest.approx(constant), orders))


def test_a_leak_runs_at_its_share_of_one_catalyst():
    model = parse_model("""
        substanceOnly species E = 3, A = 200, B = 0, P = 0
        made:   E => E + P; 10 * E
        turned: A => B; 0.1 * E * A
    """)
    leaky = with_leak(with_leak(model, 0.1), 0.5)
    assert len(leaky.network.reactions) == 4
    engine = chemrx.make_engine(leaky, observe=["P", "A", "E"])
    ends = np.array([engine.run([2], seed=run).amounts[0] for run in range(400)])
    assert_mean(ends[:, 0], 10 * 3.5 * 2)
    assert_mean(ends[:, 1], 200 * math.exp(-0.1 * 3.5 * 2))
    assert (ends[:, 2] == 3).all()

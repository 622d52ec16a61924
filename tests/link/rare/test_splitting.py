"""Ways to fail that no margin shows, against master equations, closed forms and counting."""

import numpy as np
import pytest
from exact_rates import ONE_VOXEL, counter_model, receptor_model
from random_circuits import Circuit, random_circuit
from rare_links import assert_close, link, one_row, stream
from scipy.stats import poisson

import chemrx
from chemrx.design.link import DesignedLink
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.link.rare.splitting import Splitter
from chemrx.link.rare.targets import rare_links, targets

ROUGHLY = {"rare.precision": 0.3}


def at_once(folder, model, molecules=(0, 3)):
    (folder / "response.csv").write_text("time,fraction\n1e-9,1\n")
    channel = {"medium": "measured", "response": "response.csv"}
    return link(folder, 1, model, channel=channel, symbols={"molecules": molecules})


@pytest.mark.parametrize(
    "name, exact",
    [
        ("leak_chain", 2.447e-5),
        ("extinction", 7.066e-8),
        ("hidden_switch", 5.964e-8),
        ("bistable", 7.957e-8),
        ("silent_symbol", 5.035e-8),
    ],
)
def test_the_cases_that_tilting_alone_gets_wrong(cases, name, exact):
    row = one_row(chemrx.load_config(cases / "rare" / f"{name}.yaml").updated(ROUGHLY))
    assert_close(row, exact)
    assert "splitting" in row.method and exact < row.counted_bound < 0.01


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_circuits_match_their_master_equations(tmp_path, seed):
    _, circuit, exact = random_circuit(seed)
    assert_close(one_row(circuit.config(tmp_path).updated(ROUGHLY)), exact)


def test_the_master_equation_gives_a_published_case():
    circuit = Circuit(1, 30, {"Y1": (0, 31), "C": (0, 2)}, molecules=[0, 100])
    circuit.add("10 + S + 2000 * (C == 2)", Y1=1)
    circuit.add("0.01 * (C < 2)", C=1)
    assert (circuit.error(0) + circuit.error(1)) / 2 == pytest.approx(2.447e-5, rel=1e-3)


@pytest.mark.long
def test_a_latch_behind_receptors_that_bind_and_release(tmp_path):
    circuit = Circuit(2, 3, {"Y1": (0, 4), "B": (0, 3), "N": (0, 7)}, rates=[1, 30])
    circuit.add("0.5 * S * (3 - B)", S=-1, B=1)
    circuit.add("3 * B", S=1, B=-1)
    circuit.add("0.6 * B", N=1)
    circuit.add("N", N=-1)
    circuit.latches["L"] = "N"
    circuit.add("30 * L + 60 * (S > 7)", Y1=1)
    row = one_row(circuit.config(tmp_path).updated(ROUGHLY))
    assert "splitting" in row.method
    assert_close(row, (circuit.error(0) + circuit.error(1)) / 2)


def test_a_gate_that_needs_three_unlikely_counts_and_opens_late(tmp_path):
    model = "substanceOnly species $S = 0, A = 0, B = 0, C = 0, Y0 = 1, Y1 = 0\n=> A; 1\n=> B; 1\n"
    model += "=> C; 1\nat 0.25 after (A > 2 && B > 2 && C > 2): Y1 = 2\nat (S > 0): Y1 = 2\n"
    assert_close(one_row(at_once(tmp_path, model).updated(ROUGHLY)), poisson.sf(2, 0.75) ** 3 / 2)


@pytest.mark.parametrize("kind", ["filter", "stream"])
def test_ensembles_agree_with_counting(tmp_path, kind):
    """Five standard errors, of which most are counting's: a false alarm is under 1 in 1,000."""
    if kind == "filter":
        model = receptor_model(1, 5, 0.5).replace("0.5 * S", "g_plus * S")
        model += "M = 5\ng_plus = 0.5\nX = M\n"
        config = link(tmp_path, 2, model, "map", channel=ONE_VOXEL, symbols={"rates": [1, 6]})
        config = config.updated({"receiver.receptors": 5})
    else:
        (tmp_path / "mine.ant").write_text(counter_model(7))
        receiver = {"model": "mine.ant", "design": "none", "receptors": 1}
        config = stream(tmp_path, ONE_VOXEL, {"rates": [5, 30]}, 1, "reset", receiver=receiver)
    (target,) = targets(rare_links(config, DesignedLink)[0])
    sampler = TiltedSampler(target.problem(before=int(kind == "stream")))
    untilted = sampler.coverage(Pool(sampler.traffic, 0, 20, 1), [], np.zeros(0), 0)
    splitter = Splitter(sampler, 0)
    course = splitter.course(untilted, 1)
    split = [splitter.ensemble(course, untilted, 1e-3, None, seed).beyond for seed in range(5)]
    counted = sampler.counted(0, 3000, 1)
    error = np.sqrt(np.var(split, ddof=1) / 5 + counted.var() / counted.size)
    assert abs(np.mean(split) - counted.mean()) < 5 * error < 0.5 * counted.mean()


def test_a_filter_that_sees_nothing_of_a_silent_symbol_still_gets_an_estimate(tmp_path):
    model = receptor_model(1, 1, off=0).replace("0.1 * S", "g_plus * S")
    config = at_once(tmp_path, model + "M = 1\ng_plus = 5\nX = M\n", (0, 3))
    row = one_row(config.updated({"ber.detectors": "map"} | ROUGHLY))
    # One activation proves that molecules were sent, so the only error is that there is none.
    assert_close(row, np.exp(-15) / 2)


def test_the_note_says_where_splitting_cannot_run(tmp_path):
    model = "substanceOnly species $S = 0, A = 0, Y0 = 0, Y1 = 0\n=> Y0; 8\n=> Y1; 4 + 4 * S\n"
    model += "=> A; 400\nat (A > 0): A = 0\nat 5 after (A > 0), priority = 1: Y1 = 0\n"
    (row,) = chemrx.rare_error_rates(at_once(tmp_path, model)).rows.itertuples()
    assert "splitting could not check" in row.note and "delayed events" in row.note
    assert row.method == "importance sampling" and row.ber > 0

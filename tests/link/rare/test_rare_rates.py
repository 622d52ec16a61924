"""Importance sampling against exact values, and against plain counting."""

import numpy as np
import pandas as pd
import pytest
from exact_rates import (
    ONE_VOXEL,
    SWITCH,
    at_least,
    counter_model,
    counter_rate,
    counter_transform,
    one_voxel_rate,
    receptor_model,
    steady_on_off_rate,
    switch_rate,
)
from rare_links import assert_close, link, one_row, stream
from scipy.special import erfc
from scipy.stats import binom, norm, poisson

import chemrx
from chemrx import ChemrxError, Config
from chemrx.cli import main

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5}
ABSORBING = SPHERE | {"surface": "absorbing"}
DUCT = {"medium": "duct", "diffusion": 100, "distance": 100, "flow": [100, 0, 0]}
DUCT |= {"duct_radius": 5, "receiver_length": 20}


def assert_as_counted(config, runs):
    row = one_row(config)
    counted = chemrx.error_rates(config.updated({"ber.runs": runs, "ber.estimate_runs": 0})).table
    errors, rate = counted.iloc[-1][["errors", "ber"]]
    assert errors > 50
    assert_close(row, rate, errors**-0.5)


def test_the_exact_values_are_the_published_ones():
    assert counter_rate(Config(), 3.8, 4) == pytest.approx(4.223e-2, rel=1e-3)


def test_the_counter_on_the_papers_channel(tmp_path):
    row = one_row(link(tmp_path, 20, counter_model(9)))
    assert_close(row, 3.61e-9)
    assert row.runs <= 40_000


@pytest.mark.parametrize("time, low, high", [(10, 1e-3, 1e-1), (200, 1e-16, 1e-14)])
def test_receptors_in_one_voxel_match_the_master_equation(tmp_path, time, low, high):
    symbols = {"rates": [2, 20], "duration": time}
    config = link(tmp_path, time, receptor_model(4), channel=ONE_VOXEL, symbols=symbols)
    exact, row = one_voxel_rate(config, 4, time), one_row(config)
    assert low < exact < high and row.runs <= 100_000
    assert_close(row, exact)


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.long
def test_a_second_way_to_fail_that_no_margin_hints_at_is_found(tmp_path, steps):
    symbols = {"rates": [10, 40], "duration": 20}
    model = counter_model(11, SWITCH[steps])
    config = link(tmp_path, 20, model, channel=ONE_VOXEL, symbols=symbols)
    first, second = counter_rate(config, 11, 20), switch_rate(steps, 20)
    assert 0.5 < second / first < 5
    assert_close(one_row(config), first + second)


def test_an_output_that_is_all_or_nothing(tmp_path):
    model = "substanceOnly species $S = 0, N = 0, Y0 = 1, Y1 = 0\n=> N; S\nat (N >= 165): Y1 = 2\n"
    config = link(tmp_path, 15, model, channel=ONE_VOXEL, symbols={"rates": [10, 40]})
    low, high = (counter_transform(config, rate, 15) for rate in (10, 40))
    exact = (at_least(low, 165) + at_least(lambda z: high(1 / z), -164)) / 2
    assert exact < 1e-4
    assert_close(one_row(config), exact)


@pytest.mark.parametrize(
    "channel, molecules, time",
    [
        (ABSORBING, [100, 400], 1),
        (ABSORBING, [50, 200, 450, 800], 1),
        (SPHERE, [200, 3000], 0.2),
        (SPHERE | {"surface": "reactive", "adsorption": 20, "desorption": 5}, [200, 1500], 0.5),
        (DUCT, [20, 250], 1),
        ({}, [2000, 40_000], 1),
    ],
)
def test_a_threshold_in_each_medium_matches_its_theory(tmp_path, channel, molecules, time):
    values = {"channel": channel, "symbols": {"molecules": molecules}}
    # The best thresholds of these two links err more rarely than rare.floor.
    given = {(20, 250): 31, (2000, 40_000): 59}.get(tuple(molecules))
    detection = {"training_runs": 300, "threshold": given}
    config = link(tmp_path, time, None, "threshold", detection=detection, **values)
    theory = chemrx.error_rates(config.updated({"ber.runs": 1})).table["theory"].iloc[-1]
    assert theory < 1e-5
    assert_close(one_row(config), theory)


def test_a_circuit_that_uses_up_what_a_measured_surface_absorbs(tmp_path):
    (tmp_path / "response.csv").write_text("time,fraction\n0.2,0\n0.6,0.4\n")
    model = "substanceOnly species S = 0, Y0 = 0, Y1 = 0\nS => Y1; 1000 * S\n=> Y0; 110\n"
    channel = {"medium": "measured", "response": "response.csv"}
    config = link(tmp_path, 1, model, channel=channel, symbols={"molecules": [100, 550]})
    k = np.arange(551)
    wrong = binom.pmf(k, 100, 0.4) @ poisson.cdf(k, 110) + binom.pmf(k, 550, 0.4) @ poisson.sf(
        k - 1, 110
    )
    assert_close(one_row(config), wrong / 2)


@pytest.mark.parametrize("channel", [ONE_VOXEL, SPHERE | {"radius": 8}])
def test_receptors_that_bind_and_release_agree_with_counting(tmp_path, channel):
    model = (
        "substanceOnly species S = 0, X = 5, B = 0, Y0 = 0, Y1 = 0\n"
        "S + X => B; 0.3 * S * X\nB => S + X; 2 * B\n=> Y1; 8 * B\n=> Y0; 11\n"
    )
    symbols = {"rates": [3, 30], "duration": 3}
    assert_as_counted(link(tmp_path, 3, model, channel=channel, symbols=symbols), 3000)


def test_the_filter_on_shaped_symbols_agrees_with_counting(tmp_path):
    shapes = [[[1, 20]], [[1, 0], [1, 20]], [[2, 10]]]
    model = receptor_model(1, 20, 0.5).replace("0.5 * S", "g_plus * S")
    model += "M = 20\ng_plus = 0.5\nX = M\nY2 = 0\n"
    values = {"channel": ONE_VOXEL, "symbols": {"shapes": shapes, "basal_rate": 1}}
    config = link(tmp_path, 3, model, "map", **values).updated({"receiver.receptors": 20})
    assert_as_counted(config, 1500)


def test_two_kinds_with_interferers_agree_with_counting(tmp_path):
    noise = [{"distance": 8, "rate": 100, "kind": kind} for kind in "AB"]
    channel = ABSORBING | {"kinds": {"A": {}, "B": {"diffusion": 60}}, "interferers": noise}
    values = {"channel": channel, "symbols": {"molecules": [45, 45], "kinds": ["A", "B"]}}
    config = link(tmp_path, 0.5, None, "weighted_sum", **values)
    assert_as_counted(config.updated({"detection": {"samples": 2, "training_runs": 500}}), 4000)


def test_a_steady_stream_with_its_whole_tail_of_interference(tmp_path):
    values = {"detection": {"threshold": 100}}
    config = stream(tmp_path, ABSORBING, {"molecules": [0, 400]}, 1, "threshold", **values)
    shares = 0.5 * erfc(5 / np.sqrt(4 * 79.4 * np.arange(1, 5001)))
    exact = steady_on_off_rate(400, np.diff(shares, prepend=0), 0.5 - shares[-1], 100)
    assert exact < 1e-7
    assert_close(one_row(config), exact)


@pytest.mark.parametrize("detector, rates", [("reset", [5, 60]), ("sequence", [5, 42])])
@pytest.mark.long
def test_a_steady_stream_agrees_with_counting(tmp_path, detector, rates):
    (tmp_path / "mine.ant").write_text(counter_model(7))
    receiver = {"model": "mine.ant", "design": "none", "receptors": 1}
    config = stream(tmp_path, ONE_VOXEL, {"rates": rates}, 1.5, detector, receiver=receiver)
    length = 5000 if detector == "reset" else 40_000
    counted = chemrx.stream_rates(config.updated({"stream.length": length})).table.iloc[0]
    assert counted.errors > 50
    spread = np.log(counted.ber_high / counted.ber_low) / 2 / norm.isf(0.025)
    assert_close(one_row(config.updated({"rare.precision": 0.25})), counted.ber, spread)


def test_what_cannot_be_estimated_is_a_bound_with_its_reason(tmp_path):
    def only_row(config):
        (row,) = chemrx.rare_error_rates(config).rows.itertuples()
        assert np.isnan(row.ber)
        return row

    values = {"channel": ABSORBING, "symbols": {"molecules": [100, 400]}}
    config = link(tmp_path, 1, None, "sequence", **values)
    row = only_row(config.updated({"rare.floor": 1e-5}))
    assert "rare.floor" in row.note and row.ber_high == 1e-5
    # Nothing that a run can show leads towards an error, and yet nothing proves that there is none.
    model = "substanceOnly species $S = 0, A = 0, Y0 = 1, Y1 = 0\n=> A; 1\n"
    model += "at (A > 200): Y1 = 2\nat (S > 0): Y1 = 2\n"
    (tmp_path / "response.csv").write_text("time,fraction\n0.1,1\n")
    values = {"channel": {"medium": "measured", "response": "response.csv"}}
    row = only_row(link(tmp_path, 1, model, symbols={"molecules": [0, 3]}, **values))
    assert "no tilt" in row.note and row.ber_high == row.counted_bound
    (tmp_path / "mine.ant").write_text(counter_model(7))
    receiver = {"model": "mine.ant", "design": "none", "receptors": 1}
    row = only_row(
        stream(tmp_path, ONE_VOXEL, {"rates": [5, 60]}, 1, "no_reset", receiver=receiver)
    )
    assert "does not forget" in row.note


@pytest.mark.parametrize(
    "values, told",
    [
        ({"ber.detectors": "one_sample"}, "cannot be sought"),
        ({"rare": {"stream": True, "times": 5}}, "rare.times"),
        ({"rare.stream": True, "stream.jitter": 0.1}, "even periods"),
    ],
)
def test_what_has_no_meaning_is_refused(values, told):
    with pytest.raises(ChemrxError, match=told):
        chemrx.rare_error_rates(Config().updated(values))


def test_the_command_gives_the_same_bytes_on_any_number_of_cores(tmp_path, capsys):
    leak = "substanceOnly species $S = 0, Y0 = 3, Y1 = 0, C = 0\n=> C; 1e-6\n=> Y1; S + 99 * C\n"
    (tmp_path / "leak.ant").write_text(leak)
    (tmp_path / "c.yaml").write_text(
        f"channel: {ABSORBING}\nsymbols: {{molecules: [0, 900]}}\n"
        "receiver: {model: leak.ant, design: none, receptors: 1}\n"
        "ber: {detectors: molecular, until: 1, step: 1}\nrare: {times: [400 ms], precision: 0.3}\n"
    )
    for threads in "12":
        options = ["--config", str(tmp_path / "c.yaml"), "--threads", threads]
        assert main(["rare", *options, "--out", str(tmp_path / threads)]) == 0
    text = (tmp_path / "1" / "rare.csv").read_text()
    assert text == (tmp_path / "2" / "rare.csv").read_text()
    assert text.startswith(
        "detector,receptors,time,runs,ber,ber_low,ber_high,effective_runs,method,counted_bound\n"
    )
    assert pd.read_csv(tmp_path / "1" / "rare.csv")["time"].tolist() == [0.4]
    said = capsys.readouterr().out
    assert "by splitting" in said and "counting alone gives at most" in said
    assert (tmp_path / "1" / "rare.png").exists()


def test_a_sweep_goes_on_below_what_it_can_count(tmp_path):
    values = {"channel": ABSORBING, "symbols": {"molecules": [100, 400]}}
    sweep = {"values": {"symbols.molecules.1": [300, 400]}, "rare": True}
    config = link(tmp_path, 1, None, "threshold", sweep=sweep, **values)
    table = chemrx.run_sweep(config.updated({"ber.runs": 50, "detection.threshold": 68}))
    table = table.dropna(subset="rare_ber")
    assert table["errors"].tolist() == [0, 0]
    for row in table.itertuples():
        assert row.rare_method == "importance sampling" and row.rare_counted_bound > row.rare_high
        assert abs(np.log(row.rare_ber / row.theory)) < np.log(row.rare_high / row.rare_low)


def test_a_faint_interferer_is_a_way_to_fail(tmp_path):
    channel = ABSORBING | {"interferers": [{"distance": 8, "rate": 1e-6}]}
    model = "substanceOnly species $S = 0, Y0 = 0, Y1 = 0\n=> Y0; 25\nat (S > 0): Y1 = 1000\n"
    config = link(tmp_path, 1, model, channel=channel, symbols={"molecules": [0, 100]})
    stray = chemrx.prepare_channel(config.channel, 1).mean(chemrx.emission(config.symbols, 0), 1)
    assert_close(one_row(config), float(stray + np.exp(-25)) / 2)


@pytest.mark.parametrize(
    "table, molecules, more, chance",
    [
        ("0.02,1e-9\n0.2,0.5", 100, "at (S > 0 && time < 0.02): Y0 = 1000", 1e-7),
        ("0.01,0.999999", 1, "", 1e-6),
        ("0.2,0.5", 100, "G = 1\nG => ; 1e-7 * G * exp(-time)\nat (G < 1): Y0 = 1000", 6e-8),
    ],
    ids=["early", "missing", "untiltable"],
)
def test_errors_that_no_tilt_can_reach_give_a_bound(tmp_path, table, molecules, more, chance):
    (tmp_path / "response.csv").write_text(f"time,fraction\n{table}\n")
    model = "substanceOnly species $S = 0, Y0 = 0, Y1 = 0, G\n=> Y0; 25\nat (S > 0): Y1 = 200\n"
    channel = {"medium": "measured", "response": "response.csv"}
    model += more + "\nG = 1" * ("G" not in more)
    config = link(tmp_path, 1, model, channel=channel, symbols={"molecules": [0, molecules]})
    (row,) = chemrx.rare_error_rates(config).rows.itertuples()
    assert np.isnan(row.ber) and row.note and row.ber_high > chance / 2


def test_a_closed_form_stands_in_for_a_molecule_too_late_to_sample(tmp_path):
    channel, values = ABSORBING | {"degradation": 12}, {"detection": {"threshold": 1}}
    config = stream(tmp_path, channel, {"molecules": [0, 400]}, 1, "threshold", **values)
    (row,) = chemrx.rare_error_rates(config).rows.itertuples()
    first, second = chemrx.prepare_channel(config.channel, 2).responses[0].to_release([1, 2])
    assert "closed form" in row.note and row.ber == pytest.approx(100 * (second - first), rel=0.01)

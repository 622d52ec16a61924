import numpy as np
import pytest
from scipy import stats

import chemrx
from chemrx.channel.pulse import read_pulse

LAW = stats.gamma(3, loc=4)


def means(file, until):
    values = {"channel": {"medium": "measured", "response": file}, "symbols.molecules": [0, 1000]}
    config = chemrx.load_config(None, values | {"ber": {"until": until, "step": until / 20}})
    return chemrx.channel_means(config).query("symbol == 1")


@pytest.mark.parametrize(
    "sign, noise, drift, samples",
    [(1, 0, 0, 60), (1, 0.02, 0, 5000), (-1, 0.02, 0.1, 5000), (1, 0.1, 0, 20_000)],
)
def test_a_pulse_gives_its_own_integral(sign, noise, drift, samples, tmp_path):
    times = np.linspace(0, 30, samples)
    pulse = LAW.pdf(times) / LAW.pdf(6) + drift * np.maximum(times - 4, 0) / 26
    readings = 7 + 3 * sign * (pulse + np.random.default_rng(1).normal(0, noise, samples))
    np.savetxt(file := tmp_path / "pulse.csv", np.column_stack([times, readings]), "%.6f", ",")
    table = means(file, 20)
    np.testing.assert_allclose(table["mean"], 1000 * LAW.cdf(table["time"]), atol=20)


@pytest.mark.parametrize("first, dropout", [(0, 0), (1, 0), (0, 3)])
def test_a_pulse_with_no_baseline_before_it_or_with_a_dropout(first, dropout, tmp_path):
    times, law = np.arange(first, 300) / 10, stats.gamma(2)
    readings = 5 + law.pdf(times)
    readings[200 : 200 + dropout] = 0
    np.savetxt(file := tmp_path / "pulse.csv", np.column_stack([times, readings]), "%.6f", ",")
    pulse = read_pulse(file)
    np.testing.assert_allclose(pulse.shares, law.cdf(pulse.times), atol=0.01)
    assert len(pulse.doubts) == bool(first or dropout)


@pytest.mark.parametrize(
    "kind, words", [("rise", "does not fall again"), ("noise", "no pulse"), ("two", "several")]
)
def test_what_is_no_pulse_is_refused(kind, words, tmp_path):
    times = np.linspace(0, 30, 500)
    kinds = {"rise": LAW.cdf(times), "noise": np.random.default_rng(1).normal(size=500)}
    readings = kinds.get(kind, LAW.pdf(times) + LAW.pdf(times - 12))
    np.savetxt(file := tmp_path / "pulse.csv", np.column_stack([times, readings]), "%.6f", ",")
    with pytest.raises(chemrx.ChemrxError, match=words):
        means(file, 20)


def test_a_real_puff_of_ethanol(shared):
    pulse = read_pulse(shared("recordings/ethanol_pulse.csv"))
    assert "baseline of 0.3959, which drifts" in pulse.description
    assert np.interp(2, pulse.times, pulse.shares) == 0
    assert (pulse.table["taken"] - pulse.table["reading"]).abs().median() < 0.01

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from chemrx import ChemrxError, error_rates, load_config
from chemrx.detection.intervals import binomial_interval
from chemrx.support.resources import bundle
from chemrx.sweep.checks import sweep_findings
from chemrx.sweep.points import decision_time, sweep_points
from chemrx.sweep.running import looks, run_sweep
from chemrx.sweep.table import plotted

SMALL = {"ber.runs": 60, "ber.until": 3, "ber.step": 1, "receiver.receptors": 10}


def swept(values, **more):
    return load_config(overrides=SMALL | {"sweep": {"values": values} | more})


def test_each_point_is_the_link_with_those_values():
    table = run_sweep(swept({"channel.diffusion": ["1", "2e0"], "g_minus": [1, 3]}))
    assert list(table)[:4] == ["channel.diffusion", "g_minus", "detector", "receptors"]
    assert len(table) == 4 * 3 * 4
    alone = SMALL | {"channel.diffusion": 2, "receiver.parameters.g_minus": 3}
    pd.testing.assert_frame_equal(
        table.iloc[-12:, 2:].reset_index(drop=True), error_rates(load_config(overrides=alone)).table
    )


def test_points_keep_their_names_and_share_channels():
    few = sweep_points(swept({"g_minus": [1, 2], "channel": {"degradation": [0, 1]}}))
    more = sweep_points(swept({"channel.degradation": ["0.0", 1], "g_minus": [3, 2, 1, 1]}))
    assert {p.name for p in few} < {p.name for p in more}
    assert (len(more), len({p.channel for p in more})) == (6, 2)


def test_zip_takes_values_together():
    values = {"channel.size": [[2, 2, 1], [4, 4, 2]], "channel.voxels": [[6, 6, 3], [12, 12, 6]]}
    points = sweep_points(swept(values, combine="zip"))
    assert [p.config.channel.width for p in points] == pytest.approx([1 / 3, 1 / 3])


@pytest.mark.parametrize(
    "values, axis, expected",
    [
        ({}, "receiver.receptors", [10]),
        ({"channel.receiver": [[0.9, 0.8, 0.5], [1.9, 0.8, 0.5]]}, "distance", [1 / 3, 4 / 3]),
        ({"channel.flow": [[0, 0, 0], [0, 2, 0]]}, "channel.flow.1", [0, 2]),
        ({"channel.walls": ["leaky", "Absorbing"]}, "channel.walls", ["leaky", "absorbing"]),
    ],
)
def test_axis_of_the_figure(values, axis, expected):
    points = sweep_points(swept(values))
    result = pd.DataFrame({"detector": "map", "receptors": 10, "time": [2.0, 3.0]})
    found, rows = plotted(points, [result] * len(points))
    assert (found, rows["x"].tolist()) == (axis, pytest.approx(expected))


@pytest.mark.parametrize(
    "values, more, message",
    [
        ({"channel.difusion": [1]}, {}, "Did you mean 'diffusion'"),
        ({"channel.diffusion": [1, -2]}, {}, "point channel.diffusion = -2"),
        ({"g_mnus": [1]}, {}, "Did you mean 'g_minus'"),
        ({"ber.shards": [1, 2]}, {}, "does not change an error rate"),
        ({}, {"time": 2.5}, "no decision at 2.5 s"),
        ({"g_minus": [1, 2], "k_a": [1]}, {"combine": "zip"}, "one length"),
        ({"g_minus": list(range(99)), "k_a": list(range(99))}, {}, "limit of"),
    ],
)
def test_bad_sweeps(values, more, message):
    with pytest.raises(ChemrxError, match=message):
        run_sweep(swept(values, **more))


@pytest.mark.parametrize("stop", [{"errors": 100}, {"precision": 0.3}])
def test_a_point_stops_at_the_first_look_that_meets_its_target(stop):
    config = swept({}, stop=stop | {"detector": "one_sample"}).updated({"ber.runs": 5000})
    row = run_sweep(config).iloc[-1]
    planned = looks(5000)
    earlier = planned[planned.index(row.runs // 2) - 1]
    before = error_rates(config.updated({"ber.runs": earlier})).table.iloc[-1]

    def met(result):
        low, high = binomial_interval(result.errors, result.runs, len(planned))
        return result.errors >= 100 if "errors" in stop else (high - low) / 2 <= 0.3 * result.ber

    assert met(row) and not met(before) and row.runs < 10_000
    assert row.ber_high > binomial_interval(row.errors, row.runs)[1]


@pytest.mark.parametrize("rate", [0.3, 0.02, 0.001])
def test_interval_survives_the_worst_stopping_rule(rate):
    """Exactly, with no sampling: the chance that any look's interval misses the truth."""
    planned, alive, done = 2 * np.array(looks(3000)), np.ones(1), 0
    for runs in planned:
        alive = np.convolve(alive, stats.binom.pmf(np.arange(runs - done + 1), runs - done, rate))
        low, high = binomial_interval(np.arange(runs + 1), runs, len(planned))
        alive, done = alive * ((low <= rate) & (rate <= high)), runs
    assert 0.95 <= alive.sum() < 0.999


def test_default_time_is_the_end_of_the_symbol():
    assert decision_time(load_config()) == 20
    assert decision_time(load_config(overrides={"ber.until": 7.2})) == 7.2


@pytest.mark.parametrize("name", ["distance", "receptors", "flow"])
def test_examples_are_valid(name):
    config = load_config(bundle() / "examples" / f"sweep_{name}.yaml")
    assert sweep_findings(config, sweep_points(config)) == []
    assert len(sweep_points(config)) >= 5

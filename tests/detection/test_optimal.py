import math

import numpy as np
import pytest
from scipy.special import softmax

from chemrx import limits
from chemrx.channel import prepare_channel
from chemrx.config import ChannelConfig, Config
from chemrx.design.link import DesignedLink
from chemrx.detection.filters import map_filter, optimal_filter
from chemrx.detection.likelihood import LEAST_SAMPLE
from chemrx.errors import ChemrxError
from chemrx.link.checks import checked
from chemrx.link.counted.experiment import Experiment, Simulator
from chemrx.link.counted.scoring import confusion_table, error_table, sample_size_table
from chemrx.signals import Steps
from chemrx.studies.paper.master_equation import exact_log_likelihood
from chemrx.support.resources import bundle

LEFT, MIDDLE, RIGHT = (0.5, 0.5, 0.5), (1.5, 0.5, 0.5), (2.5, 0.5, 0.5)
ROW = {"size": (3, 1, 1), "voxels": (3, 1, 1), "transmitter": LEFT, "receiver": RIGHT}
ROW |= {"diffusion": 2, "escape_rate": 0.2}
HISTORY = Steps.of([0, 0.8, 1, 1.3, 1.4, 2.2, 2.9, 3.5], [0, 1, 2, 1, 2, 1, 0, 1])
TIMES = np.array([0.5, 1, 2.5, 4])
SENT = Steps.from_durations([(1, 4), (1, 0), (1, 2)], then=0.5)
RECEPTORS = {"receptors": 3, "g_plus": 1.0}
FEATURES = {
    "plain": {},
    "flow": {"flow": (1.5, 0, 0)},
    "upwind flow": {"flow": (5, 0, 0), "degradation": 1},
    "absorbing wall": {"walls": {"x_max": "absorbing"}},
    "two receiver voxels": {"receiver": [MIDDLE, RIGHT], "flow": (-1, 0, 0)},
    "interferer": {"interferers": [{"position": RIGHT, "rate": 0.5, "shape": [(1.7, 2)]}]},
    "obstacle": {"receiver": MIDDLE, "obstacles": [{"low": (2, 0, 0), "high": (3, 1, 1)}]},
    "transmitter in the receiver": {"receiver": LEFT},
}


def row(**changes):
    return prepare_channel(ChannelConfig(**ROW | changes), 4)


@pytest.mark.parametrize("feature", FEATURES)
def test_it_is_the_master_equations_likelihood(feature):
    """Five standard errors at 32 points: a correct filter fails about once in 50,000."""
    channel, particles = row(**FEATURES[feature]), 50_000
    exact = exact_log_likelihood(HISTORY, channel, SENT, TIMES, 3, 1.0, most=13)
    logs, sizes = optimal_filter(HISTORY, channel, [SENT], TIMES, **RECEPTORS, particles=particles)
    tolerance = 5 * np.sqrt(np.abs(1 / sizes[:, 0] - 1 / particles)) + 1e-4
    assert (np.abs(logs[:, 0] - exact) < tolerance).all()
    # The test could not pass with the simpler filter in its place.
    simple = map_filter(HISTORY, channel, [SENT], TIMES, **RECEPTORS)[:, 0]
    assert (np.abs(simple - exact) > tolerance).any()


def test_it_and_the_master_equation_match_the_closed_form_for_silence():
    """In one voxel, the unseen mean obeys μ' = r − (loss + hazard)·μ."""
    channel = row(size=(1, 1, 1), voxels=(1, 1, 1), receiver=LEFT, escape_rate=0, degradation=2)
    silence, sent = Steps.of([0], [0]), Steps.of([0], [6])
    expected = -3 * 6 / 5 * (TIMES - (1 - np.exp(-5 * TIMES)) / 5)
    logs, sizes = optimal_filter(silence, channel, [sent], TIMES, **RECEPTORS, particles=20)
    assert logs[:, 0] == pytest.approx(expected, rel=1e-8)
    assert sizes == pytest.approx(20)
    assert exact_log_likelihood(silence, channel, sent, TIMES, 3, 1, 30) == pytest.approx(expected)


def test_it_is_unbiased_and_its_sample_size_tells_its_spread():
    """The mean is held to 4 standard errors, and the spread to 8: one false failure in 15,000."""
    channel, particles, repeats = row(), 200, 400
    exact = exact_log_likelihood(HISTORY, channel, SENT, TIMES, 3, 1.0, most=13)[-1]
    estimates = [
        optimal_filter(HISTORY, channel, [SENT], 4, **RECEPTORS, particles=particles, seed=seed)
        for seed in range(repeats)
    ]
    logs, sizes = np.reshape(estimates, (repeats, 2)).T
    ratios = np.exp(logs - exact)
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / math.sqrt(repeats)
    predicted = math.sqrt(np.mean(1 / sizes) - 1 / particles)
    assert logs.std() == pytest.approx(predicted, rel=8 / math.sqrt(2 * repeats))


def test_a_symbol_that_sends_nothing_is_ruled_out_and_not_collapsed():
    logs, sizes = optimal_filter(HISTORY, row(), [([0], [0]), SENT], TIMES, **RECEPTORS)
    assert logs[:, 0].tolist() == [0, -math.inf, -math.inf, -math.inf]
    assert sizes.min() > LEAST_SAMPLE


def test_a_collapsed_estimate_is_withheld():
    busy = (np.arange(401) / 100, np.arange(401) % 2)
    logs, sizes = optimal_filter(busy, row(), [SENT], [0.005, 4], **RECEPTORS, particles=20)
    assert sizes[1, 0] < LEAST_SAMPLE
    assert np.isnan(logs[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize("limit", ["OPTIMAL_WORK", "OPTIMAL_CELLS"])
def test_it_refuses_past_its_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(ChemrxError, match="past the limit"):
        optimal_filter(HISTORY, row(), [SENT], TIMES, **RECEPTORS)


def test_the_detector_adds_up_in_shards_and_leaves_collapsed_cells_empty():
    ber = {"detectors": ["map", "optimal"], "until": 8, "step": 0.25, "particles": 40}
    config = Config().updated({"ber": ber, "receiver.receptors": [40]})
    experiment, times = Experiment.of(checked(DesignedLink(config))), config.ber.times
    whole = experiment.tally(range(20))
    parts = experiment.tally(range(7)) + experiment.tally(range(7, 20))
    assert np.array_equal(whole.counts["optimal", 40], parts.counts["optimal", 40])

    rates, sizes = error_table(whole, times), sample_size_table(whole, times)
    optimal = rates[rates["detector"] == "optimal"].reset_index()
    collapsed = (sizes["collapsed_share"] > 0.05).tolist()
    assert collapsed[-1] and not collapsed[1]
    for column in ("errors", "ber", "ber_low", "ber_high"):
        assert optimal[column].isna().tolist() == collapsed
    assert rates.loc[rates["detector"] == "map"].notna().all(axis=None)
    assert (optimal["runs"] == 40).all()
    assert sizes["median"][0] == pytest.approx(40, rel=0.12)
    confusion = confusion_table(whole, times).query("detector == 'optimal'")
    assert confusion["runs"].isna().groupby(confusion["time"]).all().tolist() == collapsed


def test_its_posterior_is_calibrated_on_simulated_runs_of_eight_symbols():
    """A true posterior's mean confidence is its share of right decisions.

    Four standard errors: a correct program fails once in 15,000.
    """
    shapes = [[(1, 6 * bit) for bit in map(int, f"{k:03b}")] for k in range(8)]
    receiver = {"model": bundle() / "models/receptor.ant", "design": "none", "receptors": [4]}
    receiver["parameters"] = {"k_on": 0.5}
    ber = {"detectors": ["optimal"], "until": 4, "step": 4}
    values = {"channel": ROW, "symbols": {"shapes": shapes}, "receiver": receiver, "ber": ber}
    experiment = Experiment.of(checked(DesignedLink(Config.from_values(values, bundle()))))
    link, known = Simulator(experiment), (experiment.channel, experiment.emissions, 4)
    surplus = []
    for symbol, run in np.ndindex(8, 100):
        ((_, trace),) = link.traces(symbol, run)
        logs = optimal_filter(trace.watched, *known, receptors=4, g_plus=0.5, particles=500)[0][0]
        if not np.isnan(logs).any():
            surplus.append(softmax(logs).max() - (logs.argmax() == symbol))
    assert len(surplus) > 760
    assert abs(np.mean(surplus)) < 4 * np.std(surplus) / math.sqrt(len(surplus))
    confusion = confusion_table(experiment.tally(range(3)), [0, 4]).query("time == 4 and sent == 0")
    assert confusion.set_index("decided")["runs"]["0"] == 3


def test_a_coupled_receiver_is_refused_by_name(tmp_path):
    text = (bundle() / "models/receptor.ant").read_text().replace("$S", "S")
    text = text.replace("X => X_active;", "S + X => X_active;")
    (tmp_path / "binding.ant").write_text(text)
    receiver = {"model": tmp_path / "binding.ant", "design": "none"}
    config = Config().updated({"receiver": receiver, "ber.detectors": ["optimal"]})
    with pytest.raises(ChemrxError, match="optimal detector is not defined for a receiver that"):
        Experiment.of(checked(DesignedLink(config)))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statistics_checks import FALSE_ALARM, assert_distribution, assert_mean, assert_same_mean

from chemrx import ChemrxError, Config, Steps, emission, make_engine, prepare_channel
from chemrx.config import ChannelConfig
from chemrx.sbml import parse_model
from chemrx.support.compiling import jit
from chemrx.support.rng import exponential, log
from chemrx.support.seeds import derive_seed

PULSE = Steps.of([0, 2], [100, 0])
# Pairs of times 10 ms, 100 ms and 1 s apart, during the pulse and after it.
TIMES = np.array([0.7, 1.8, 1.81, 1.9, 2.8, 2.81, 2.9, 3.8])
CASES = {
    "paper": ({}, PULSE),
    "closed box": ({"escape_rate": 0}, PULSE),
    "receiver in a corner": ({"receiver": [0, 0, 0]}, PULSE),
    "transmitter in the receiver": ({"transmitter": [1.5, 0.8, 0.5]}, PULSE),
    "line": (
        {"size": [2, 0.25, 0.25], "voxels": [8, 1, 1]}
        | {"transmitter": [0.1, 0, 0], "receiver": [1, 0, 0]},
        PULSE,
    ),
    "one voxel": ({"size": [2, 2, 2], "voxels": [1, 1, 1], "escape_rate": 0.3}, PULSE),
    "basal rate": ({}, Steps.of([0, 1], [100, 30])),
    "bursts": ({}, Steps.of([0, 0.1, 1.5, 1.6], [900, 0, 900, 0])),
    "degradation": ({"degradation": 0.8}, PULSE),
    "flow": ({"flow": [1.5, -0.3, 0]}, PULSE),
    "upwind flow": ({"flow": [8, 0, 0], "walls": {"x_max": "absorbing"}}, PULSE),
    "walls": ({"walls": {"x_max": "absorbing", "y_min": "closed"}}, PULSE),
    "obstacle": ({"obstacles": [{"low": [1, 0.3, 0], "high": [1.3, 1.3, 1]}]}, PULSE),
    "several voxels": ({"receiver": [[1.5, 0.8, 0.5], [1.8, 0.8, 0.5], [0, 2, 0]]}, PULSE),
    "interferers": (
        {
            "interferers": [
                {"position": [2, 2, 1], "rate": 40},
                {"position": [1.5, 0.8, 0.5], "shape": [[1, 0], [1, 20]]},
            ]
        },
        PULSE,
    ),
}


def channel_of(settings, method, horizon=4):
    return prepare_channel(ChannelConfig(**settings, method=method), horizon)


def moments(counts, mean):
    """By run: the counts, and their products about the exact mean at every pair of times."""
    first, second = np.triu_indices(counts.shape[1])
    centred = counts - mean
    return np.column_stack([counts, centred[:, first] * centred[:, second]])


def draw(channel, sent, runs):
    paths, label = channel.paths(), channel.config.method
    return np.array([paths.draw(sent, derive_seed(1, label, run)).at(TIMES) for run in range(runs)])


@pytest.mark.parametrize("case", CASES)
def test_sampler_agrees_with_the_walker_and_the_exact_mean(case):
    settings, sent = CASES[case]
    mean = channel_of(settings, "sampler").mean(sent, TIMES)
    # The normal approximation behind the tolerance needs counts that are not rare.
    often = mean > 0.2
    sampled = draw(channel_of(settings, "sampler"), sent, 6000)[:, often]
    walked = draw(channel_of(settings, "walker"), sent, 2000)[:, often]
    assert often.sum() >= 4
    for counts in (sampled, walked):
        assert_mean(counts, mean[often])
        # Independent molecules from a Poisson stream: the variance is the mean.
        assert_mean((counts - mean[often]) ** 2, mean[often])
    assert_same_mean(moments(sampled, mean[often]), moments(walked, mean[often]))


@pytest.mark.parametrize("method", ["sampler", "walker"])
@pytest.mark.parametrize("case", ["paper", "several voxels", "interferers", "flow"])
def test_reservoir_with_idle_chemistry_is_the_free_medium(case, method):
    settings, sent = CASES[case]
    channel = channel_of(settings, method)
    engine = make_engine(parse_model("substanceOnly species S = 0"), input="S")
    reservoir, mean = channel.reservoir(), channel.mean(sent, TIMES)
    seeds = [derive_seed(2, run) for run in range(1500)]
    counts = np.array([engine.run(TIMES, reservoir.draw(sent, s)).amounts[:, 0] for s in seeds])
    free = draw(channel_of(settings, "sampler"), sent, 4000)
    assert_same_mean(moments(counts, mean), moments(free, mean))


def test_steady_count_is_poisson():
    channel = prepare_channel(ChannelConfig(degradation=2), 8)
    paths, sent = channel.paths(), Steps.of([0], [1500])
    counts = [paths.draw(sent, derive_seed(3, run)).at(8) for run in range(4000)]
    assert_distribution(counts, stats.poisson(channel.steady_mean(1500)))


def test_number_of_changes_is_the_reference_value():
    config = Config()
    paths = prepare_channel(config.channel, 40).paths()
    for symbol, changes in enumerate([11_950, 47_800]):
        sent = emission(config.symbols, symbol)
        sizes = [paths.draw(sent, derive_seed(4, run)).times.size - 1 for run in range(300)]
        assert_mean(sizes, changes, slack=50)


@pytest.mark.parametrize("method", ["sampler", "walker"])
def test_path_in_stretches_has_the_same_law(method):
    channel = channel_of({}, method)
    paths, counts = channel.paths(), []
    for run in range(1500):
        paths.start(derive_seed(5, run))
        counts.append([paths.advance(PULSE, time).at(time) for time in TIMES])
    mean = channel.mean(PULSE, TIMES)
    whole = draw(channel_of({}, "sampler"), PULSE, 4000)
    assert_same_mean(moments(np.array(counts), mean), moments(whole, mean))


@pytest.mark.parametrize("rate", [0, 3, 30_000])
def test_paths_are_ordered_unit_steps_and_repeat_with_their_seed(rate):
    paths, sent = channel_of({}, "sampler").paths(), Steps.of([0], [rate])
    for seed in range(5):
        path = paths.draw(sent, seed).copy()
        assert path.times[0] == path.values[0] == 0
        assert (np.diff(path.times) >= 0).all() and path.times[-1] <= 4
        assert (np.abs(np.diff(path.values)) == 1).all() and path.values.min() == 0
        assert np.array_equal(paths.draw(sent, seed).times, path.times)


@pytest.mark.parametrize("method", ["sampler", "walker"])
def test_a_path_too_long_to_hold_is_refused(method):
    with pytest.raises(ChemrxError, match="limit of"):
        channel_of({}, method).paths().draw(Steps.of([0], [1e13]), 1)


def test_exponential_numbers_are_exponential_far_into_the_tail():
    def many(count):
        state, numbers = np.uint64(7), np.empty(count)
        for index in range(count):
            state, numbers[index] = exponential(state)
        return numbers

    numbers = jit(many)(3_000_000)
    assert_distribution(numbers * 20, stats.geom(-np.expm1(-1 / 20), loc=-1))
    assert stats.kstest(numbers[numbers > 7] - 7, "expon").pvalue > FALSE_ALARM


@given(st.floats(2.0**-53, 1) | st.floats(0.7, 0.72))
def test_logarithm(x):
    assert log(x) == pytest.approx(np.log(x), rel=1e-13, abs=0)


def test_a_sampler_notices_an_emission_that_was_edited_in_place():
    channel, sent = prepare_channel(ChannelConfig(), 2), Steps.of([0, 1], [50, 0])
    paths = channel.paths()
    before = paths.draw(sent, 1).copy()
    sent.values[0] = 500
    assert np.array_equal(paths.draw(sent, 1).times, channel.paths().draw(sent, 1).times)
    assert paths.draw(sent, 1).times.size > 3 * before.times.size

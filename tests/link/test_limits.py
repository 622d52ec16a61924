"""The limits against closed forms, against brute force, and against the detectors above them."""

import math

import numpy as np
import pytest
from channel.media import ABSORBING, DUCT, REACTIVE, SPHERE
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.special import erfc
from scipy.stats import binom, poisson, skellam

from chemrx import error_rates, load_config, stream_rates
from chemrx.channel.prepared import medium_kind
from chemrx.link.limits import arrival_floor, enough_samples, receptor_limit
from chemrx.link.limits.overlap import masked_overlap, poisson_overlap
from chemrx.link.prepared import Link

COUNTS = np.arange(6000)
COUNTING = ["threshold", "weighted_sum", "sequence"]


def link(values, until=1.0, period=None):
    return Link(load_config(None, values | {"receiver.decision_time": until}), period)


def absorbed(age, distance=10):
    return 5 / distance * erfc((distance - 5) / np.sqrt(4 * 79.4 * np.maximum(age, 1e-300)))


def least_error(laws):
    """Of equally likely symbols, from their chances by outcome."""
    return np.sort(laws, axis=0)[:-1].sum() / len(laws)


@pytest.mark.parametrize(("until", "rate"), [(1, 9.2e-5), (1.5, 5.8e-9), (2.5, 1.1e-20)])
def test_the_papers_link(until, rate):
    floor = arrival_floor(link({}, until))
    assert floor.rate == pytest.approx(rate, rel=0.01, abs=0)
    assert floor.method == "closed form" and math.isnan(floor.runs)


@pytest.mark.parametrize(("name", "rate"), [("on_off_once", 1.48e-6), ("eight_levels", 1.70e-4)])
def test_exact_releases_are_binomial(cases, name, rate):
    config = load_config(cases / "links" / f"{name}.yaml")
    exact = least_error([binom.pmf(COUNTS, n, absorbed(1)) for n in config.symbols.molecules])
    assert exact == pytest.approx(rate, rel=0.003)
    assert arrival_floor(Link(config)).rate == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("rates", [[0, 30], [90, 10, 40, 200], [1000, 7000]])
@pytest.mark.parametrize("channel", [SPHERE, ABSORBING, REACTIVE])
def test_levels_of_a_stream_are_poisson(channel, rates):
    gain = quad(absorbed, 0, 1)[0]
    exact = least_error([poisson.pmf(COUNTS, rate * gain) for rate in rates])
    floor = arrival_floor(link({"channel": channel, "symbols.rates": rates}))
    assert floor.rate == pytest.approx(exact, rel=2e-3, abs=0) and floor.method == "closed form"


def test_kinds_are_confused_only_when_nothing_arrives():
    symbols = {"molecules": [9, 12, 20], "kinds": ["A", "B", "C"]}
    floor = arrival_floor(link({"channel": ABSORBING | {"kinds": list("ABC")}, "symbols": symbols}))
    assert floor.rate == pytest.approx(((1 - absorbed(1)) ** np.array([12, 20])).sum() / 3)
    assert floor.method == "closed form"


@pytest.mark.parametrize(("high", "low"), [(0.5, 0.1), (30, 10), (900, 200)])
def test_the_lattice_keeps_its_digits_from_below(high, low):
    exact = 2 * skellam.pmf(-COUNTS[1:300], high, low).sum() + skellam.pmf(0, high, low)
    overlap, _ = poisson_overlap(np.array([high, low]), np.array([low, high]), 2**18)
    assert exact * 0.99 < overlap <= exact * (1 + 1e-9)


def test_a_jump_of_a_measured_response_is_resolved(cases):
    channel = {"medium": "measured", "response": cases / "links" / "late.csv"}
    shapes = [[[1e-7, 4e8]], [[0.137, 0], [1e-7, 4e8]]]
    floor = arrival_floor(link({"channel": channel, "symbols.shapes": shapes}, 3))
    assert floor.rate == pytest.approx(math.exp(-20 * 0.137 / 0.4) / 2, rel=0.02)


@pytest.mark.parametrize("symbols", [2, 3])
def test_shapes_against_a_simulated_likelihood_ratio_test(symbols):
    """Four standard errors fail once in 16,000."""
    shapes = [[[0.3, 60]], [[0.3, 10], [0.3, 60]], [[0.6, 0.1], [0.3, 60]]][:symbols]
    channel = ABSORBING | {"interferers": [{"distance": 12, "rate": 20}]}
    values = {"channel": channel, "symbols": {"shapes": shapes, "basal_rate": 5}}
    floor, times, runs = arrival_floor(link(values)), (np.arange(200) + 0.5) / 200, 20_000
    means = np.tile(20 * absorbed(times, 12) / 200, (symbols, 1))
    for own, shape in zip(means, shapes, strict=True):
        starts, rates = np.cumsum([0, *(t for t, _ in shape)]), [0, *(r for _, r in shape), 5]
        own += np.diff(rates) @ absorbed(times - starts[:, None]) / 200
    generator, wrong = np.random.default_rng(1), []
    for sent in range(symbols):
        scores = generator.poisson(means[sent], (runs, 200)) @ np.log(means).T - means.sum(axis=1)
        wrong.append(scores.argmax(axis=1) != sent)
    rate, error = np.mean(wrong), np.std(wrong) / math.sqrt(symbols * runs)
    assert floor.method == ("closed form" if symbols == 2 else "lower bound")
    assert (1 if symbols == 2 else 0.8) * rate - 4 * error < floor.rate < rate + 4 * error


def test_a_release_in_a_background_against_every_outcome():
    chances, background, counts = np.array([0.3, 0.1]), np.array([1.0, 4.0]), np.arange(40)
    alone = np.outer(*(poisson.pmf(counts, mean) for mean in background))
    both = np.zeros_like(alone)
    for a, b in np.ndindex(13, 13):
        chance = binom.pmf(a, 12, 0.3) * binom.pmf(b, max(12 - a, 0), 0.1 / 0.7)
        both[a:, b:] += chance * alone[: 40 - a, : 40 - b]
    exact = np.minimum(alone, both).sum()
    without_background = 0.6**12
    assert 10 * without_background < masked_overlap(12, chances, background) <= exact


@pytest.mark.parametrize(
    "channel",
    [
        DUCT,
        DUCT | {"flow": 0, "distance": 20, "diffusion": 80},
        SPHERE | {"flow": 5},
        SPHERE | {"flow": [-20, 30, 0]},
    ],
)
def test_no_more_molecules_arrive_than_the_bound(channel):
    own = link({"channel": channel | {"degradation": 0.5}, "ber.until": 1})
    medium, molecules = medium_kind(own.config.channel)(own.config.channel), 4000
    times, ends = medium.tracker(own.channel, 1, None).follow(0, np.zeros(molecules), 1)
    firsts, ages = times[ends[:-1][np.diff(ends) > 0]], np.linspace(0.1, 1, 10)
    share = medium.motion(1).chances[0] / molecules
    arrived = (firsts[:, None] <= ages).sum(axis=0)
    assert arrived[-1] > 100
    assert (share * (arrived - 4 * np.sqrt(arrived)) <= medium.arrival_bound(1).after(ages)).all()


TWO_VOXELS = {"receiver": [[1.5, 0.8, 0.5], [1.1, 0.8, 0.5]], "degradation": 1}
NOISY = {"interferers": [{"distance": 12, "rate": 15}]}
EARLY_OR_LATE = {"shapes": [[[0.2, 40]], [[0.2, 0], [0.2, 40]]]}


@pytest.mark.parametrize("period", [None, 0.5])
@pytest.mark.parametrize(
    ("channel", "symbols"),
    [
        (TWO_VOXELS, EARLY_OR_LATE),
        (SPHERE, {"rates": [5, 40, 120]}),
        (SPHERE | {"flow": 30, "degradation": 2}, {"molecules": [0, 4]}),
        (DUCT | {"degradation": 1, "flow": 800}, {"rates": [2, 15]}),
        (ABSORBING | {"degradation": 20}, {"rates": [10, 60]}),
        (ABSORBING | NOISY, {"molecules": [0, 8]}),
        (ABSORBING | NOISY, EARLY_OR_LATE | {"basal_rate": 3}),
        (REACTIVE, {"molecules": [2, 12, 30]}),
        (ABSORBING | {"kinds": ["A", "B"]}, {"rates": [8, 8], "kinds": ["A", "B"]}),
    ],
)
def test_no_detector_beats_the_floor(channel, symbols, period):
    """A detector that is as good as the floor fails four standard errors once in 30,000."""
    values = {
        "channel": channel,
        "symbols": symbols,
        "detection": {"samples": 4, "training_runs": 200},
        "ber": {"detectors": COUNTING[:2], "until": 0.5, "step": 0.5, "runs": 500},
        "stream": {"detectors": COUNTING, "periods": 0.5, "length": 1000},
    }
    own = link(values, 0.5, period)
    floor = arrival_floor(own).rate
    table = (stream_rates if period else error_rates)(own.config).table
    assert floor > 1e-6
    assert table["ber"].min() > floor - 4 * math.sqrt(floor / 1000)
    assert not (table["theory"] < floor * (1 - 1e-4)).any()


def test_a_streams_floor_counts_its_neighbours_and_late_arrivals():
    values = {"channel": ABSORBING, "symbols.rates": [0, 400], "stream.length": 1000}
    # A detector may listen for eight periods after the last.
    alone = math.exp(-400 * 0.05 * absorbed(50.4)) / 2
    floor = arrival_floor(link(values, period=0.05))
    assert floor.rate > 10 * alone and "intersymbol interference" in floor.note
    jittered = arrival_floor(link(values | {"stream.jitter": 1e-6}, period=0.05))
    assert jittered.rate == pytest.approx(alone, rel=1e-3) and jittered.method == "lower bound"


def test_a_release_that_may_arrive_whole_has_no_known_floor():
    floor = arrival_floor(link({"channel": DUCT, "symbols.molecules": [0, 100]}, 5))
    assert math.isnan(floor.rate) and "no floor" in floor.note


def behind(values, until, runs, period=None):
    own = link(values, until, period)
    return receptor_limit(own, link({}).configured[10], runs)


def test_the_optimal_filter_behind_ten_receptors():
    """Twice the 95% interval misses once in 10,000. The filter Z_k has 0.047."""
    limit = behind({}, 2.5, 700)
    assert abs(limit.rate - 0.047) < limit.high - limit.low < 0.2 * limit.rate
    assert limit.runs <= 1400


def test_a_silent_symbol_errs_only_when_no_receptor_is_activated():
    """The chance of that is from the equation of a molecule that the receptors would stop."""
    own = link({"symbols.rates": [0, 300]}, 1.5)
    grid = own.channel.grid
    matrix = np.pad(grid.generator.toarray(), (0, 2))
    matrix[grid.receiver, grid.receiver] -= 1.35
    matrix[-2, grid.receiver], matrix[grid.sources[0], -1] = 1.35, 300
    exact = math.exp(-expm(1.5 * matrix)[-2, -1]) / 2
    limit = behind({"symbols.rates": [0, 300]}, 1.5, 700)
    assert abs(limit.rate - exact) < limit.high - limit.low < 0.3 * exact


@pytest.mark.parametrize(
    ("values", "until", "runs", "period", "reason"),
    [
        ({"channel": SPHERE}, 1, 100, None, "box"),
        ({"symbols.molecules": [0, 9]}, 1, 100, None, "Poisson"),
        ({}, 1, 100, 1.0, "single symbols"),
        ({}, 1, 5, None, "at least"),
        ({"symbols.duration": 300}, 300, 100, None, "too long"),
        ({}, 15, 50, None, "too rarely"),
    ],
)
def test_an_unknown_limit_says_why(values, until, runs, period, reason):
    limit = behind(values, until, runs, period)
    assert np.isnan([limit.rate, limit.low, limit.high]).all() and reason in limit.note


def test_enough_samples_follow_the_medium():
    assert 450 < enough_samples(link({}, 2.5)) < 600
    assert enough_samples(link({}, 20)) == 1000
    assert enough_samples(link({"channel": ABSORBING})) == 20
    assert enough_samples(link({"channel": SPHERE, "symbols.molecules": [0, 10**7]})) == 20

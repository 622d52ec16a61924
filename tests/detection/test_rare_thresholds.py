"""Trained thresholds against the exact best ones, where training sees no error."""

import numpy as np
import pytest
from channel.media import ABSORBING
from scipy.linalg import expm
from scipy.special import erfc
from scipy.stats import binom

from chemrx import load_config
from chemrx.detection.counting.molecules import cumulant_ratios
from chemrx.detection.counting.theory import CountLaw, best_cut
from chemrx.link.prepared import Link

SAMPLES = 500


def trained(values, until, detectors="threshold"):
    ber = {"detectors": detectors, "until": until, "step": until}
    return Link(load_config(None, values | {"ber": ber})).counters


@pytest.mark.parametrize("sizes", [(0, 30), (1, 200), (10, 20), (100, 400), (5000, 9000)])
def test_a_count_gets_the_best_cut_of_its_exact_law(sizes):
    values = {"channel": ABSORBING, "symbols.molecules": sizes, "detection.training_runs": 40}
    detector, cuts = trained(values, 1)["threshold"], np.arange(4000)
    chance = 0.5 * erfc(5 / np.sqrt(4 * 79.4))
    best = (binom.sf(cuts - 1, sizes[0], chance) + binom.cdf(cuts - 1, sizes[1], chance)).argmin()
    assert best_cut(CountLaw(detector.observer, 1, np.ones(1)), 0, 1) == best
    assert detector.rules[-1].cuts.item() == best


def test_the_best_cut_of_a_stream_beats_every_other():
    values = {"channel": ABSORBING, "symbols.molecules": [0, 300], "stream.detectors": "threshold"}
    config = load_config(None, values | {"detection.training_runs": 20, "stream.length": 30})
    law = CountLaw(Link(config, 0.3).counters["threshold"].observer, 0.3, np.ones(1))
    cuts = np.arange(30, 100)[:, None]
    errors = [law.intervals(0, cut)[1] + law.intervals(1, cut)[0] for cut in cuts]
    assert best_cut(law, 0, 1) == cuts[np.argmin(errors), 0]


@pytest.fixture(scope="module")
def jumps():
    """By number: the molecules seen in so many samples of the paper's link, at a unit rate."""
    grid = Link(load_config(None, {"ber.until": 2.5})).channel.grid
    size, (receiver,) = grid.loss.size, grid.receiver
    joined = np.block([[grid.generator.toarray().T, np.eye(size)], [np.zeros((size, 2 * size))]])
    step, spread = np.split(expm(joined * 2.5 / SAMPLES)[:size], 2, axis=1)
    later, total = np.tile(np.eye(1, SAMPLES + 1), (size, 1)), np.zeros(SAMPLES + 1)
    for _ in range(SAMPLES):
        later[receiver] = np.roll(later[receiver], 1)
        total += spread[grid.sources[0]] @ later
        later = step @ later
        later[:, 0] += 1 - later.sum(axis=1)
    return np.append(0, total[1:])


def compound_poisson(means):
    """Panjer's recursion."""
    law, weights = np.zeros(5000), means * np.arange(means.size)
    law[0] = np.exp(-means.sum())
    for count in range(1, law.size):
        law[count] = weights[1 : count + 1] @ law[count - 1 :: -1][:SAMPLES] / count
    return law


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_many_samples_of_a_passive_receiver(jumps, seed):
    """Each bound is at least four standard errors off."""
    values = {"detection.samples": SAMPLES, "seed": seed}
    detectors = trained(values, 2.5, ["threshold", "weighted_sum"])
    low, high = (compound_poisson(rate * jumps) for rate in (150, 600))
    errors = low[::-1].cumsum()[::-1] + high.cumsum() - high
    plain, weighted = (detector.rules[-1] for detector in detectors.values())
    assert errors[int(plain.cuts.item())] < 1.5 * errors.min()

    observer, counts = detectors["threshold"].observer, np.arange(jumps.size)
    exact = jumps @ counts**3 / (jumps @ counts**2)
    assert cumulant_ratios(observer, 2.5, plain.weights, [0, 1]) == pytest.approx(exact, rel=0.2)

    fresh = np.array([[observer.run(k, 2 * run + k)[-1, 0] for run in range(500)] for k in (0, 1)])
    sums = [fresh @ rule.weights[0] for rule in (plain, weighted)]
    apart = [np.diff(x.mean(axis=1)).item() / x.std(axis=1).sum() for x in sums]
    assert apart[1] > 0.98 * apart[0]

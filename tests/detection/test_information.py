"""The estimates of information, on histograms drawn from known laws."""

import numpy as np
import pytest
from cell_links import exact_bits, exact_capacity, poisson_laws
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statistics_checks import FALSE_ALARM, assert_mean

from chemrx.detection.information import information
from chemrx.detection.readout import Thresholds

REPEATS = 60


@pytest.mark.parametrize(
    "means, priors",
    [([20, 28], [0.5, 0.5]), ([20, 28], [0.85, 0.15]), ([2, 8, 9, 25], [0.25] * 4)],
)
def test_few_runs_leave_no_bias_and_the_interval_holds(means, priors):
    laws, generator = poisson_laws(means), np.random.default_rng(1)
    drawn = (generator.multinomial(150, laws) for _ in range(REPEATS))
    bits, low, high, capacity = np.transpose([information(x, np.array(priors)) for x in drawn])
    exact = exact_bits(laws, priors)
    # The plug-in estimate is 0.04 to 0.1 too high here. Merged bins lose under 0.005.
    assert_mean(bits, exact, slack=0.005)
    assert_mean(capacity, exact_capacity(laws), slack=0.005)
    missed = ((low > exact) | (high < exact)).sum()
    assert stats.binom.sf(missed - 1, REPEATS, 0.05) > FALSE_ALARM


@pytest.mark.parametrize("symbols", [2, 8])
def test_symbols_that_are_alike_have_zero_within_the_interval(symbols):
    laws, generator = poisson_laws([40] * symbols), np.random.default_rng(2)
    priors = np.full(symbols, 1 / symbols)
    found = [information(generator.multinomial(300, laws), priors) for _ in range(REPEATS)]
    missed = sum(each.bits_low > 0 for each in found)
    assert stats.binom.sf(missed - 1, REPEATS, 0.025) > FALSE_ALARM


def test_runs_that_never_overlap_do_not_prove_a_whole_bit():
    found = information(np.array([[100, 0], [0, 100]]), np.full(2, 0.5))
    # So few runs show no overlap 13% of the time, in a channel that confuses 1% and has 0.919 bits.
    assert found.bits == pytest.approx(1) and found.bits_low < 0.919


@given(st.integers(2, 8), st.integers(1, 30), st.integers(0, 2**32))
def test_the_figures_are_ordered_and_within_their_range(symbols, bins, seed):
    generator = np.random.default_rng(seed)
    counts = generator.multinomial(40, generator.dirichlet(np.full(bins, 0.2), symbols))
    found = information(counts, generator.dirichlet(np.ones(symbols)))
    assert 0 <= found.bits_low <= found.bits <= found.bits_high <= np.log2(symbols) + 1e-12
    assert found.bits <= found.capacity <= np.log2(symbols)


@given(st.integers(2, 8), st.booleans(), st.integers(0, 2**32))
def test_decisions_leads_and_margins_agree_in_any_unit_and_order(symbols, whole, seed):
    generator = np.random.default_rng(seed)
    means, unit = generator.permutation(symbols) ** 2 * 6 + 1, 10 ** generator.uniform(-9, 3)
    draw = generator.poisson if whole else generator.gamma
    groups = [unit * draw(mean, size=60) for mean in means]
    thresholds = Thresholds.fitted(groups, np.full(symbols, 1 / symbols))
    assert thresholds.whole == whole and list(thresholds.order) == list(np.argsort(means))
    for symbol, values in enumerate(groups):
        fresh = values if whole else values * 1.001
        decided = thresholds.decide(fresh)
        assert np.array_equal(thresholds.leads(fresh).argmax(axis=1), decided)
        assert np.array_equal(thresholds.margins(fresh, symbol).min(axis=1) > 0, decided == symbol)

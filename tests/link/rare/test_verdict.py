"""When the methods' figures make an interval, and when only a bound."""

import numpy as np
import pytest

from chemrx.config.rare import RareConfig
from chemrx.link.rare.batches import Batches
from chemrx.link.rare.verdict import PlainCount, Reservations, verdict

EVEN = np.linspace(0.9e-8, 1.1e-8, 12)


def judged(ensembles=(), errors=0, covered=0.0):
    """One symbol, whose tilted runs say 1e-8, beside 10,000 plain ones."""
    terms = np.random.default_rng(1).exponential(1e-8, (12, 400))
    plain = PlainCount(1.0 * (np.arange(10_000) < errors), 1.0, 1.0)
    batches = Batches((terms,), (np.array(ensembles),))
    return verdict(batches, Reservations({}, 0.0, covered), plain, 20_000, RareConfig())


def test_the_parts_of_the_two_methods_add_up():
    found = judged(EVEN)
    assert found.low < 2e-8 < found.high and found.method == "importance sampling + splitting"
    assert found.counted_bound == pytest.approx(1 - 0.025**1e-4)


@pytest.mark.parametrize(
    "values, reason",
    [
        ({"ensembles": EVEN * np.append(40, np.ones(11))}, "too unevenly"),
        ({"covered": 1e-6}, "splitting finds more"),
        ({"errors": 3}, "counting contradicts"),
    ],
)
def test_methods_that_disagree_give_the_counted_bound(values, reason):
    found = judged(**values)
    assert np.isnan(found.rate) and found.high == found.counted_bound and reason in found.note


def test_counting_takes_over_where_it_has_errors_enough():
    found = judged(errors=100)
    assert found.method == "counting" and found.low < found.rate == 0.01 < found.high

import doctest
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from chemrx.channel import prepare_channel
from chemrx.config import ChannelConfig
from chemrx.detection import filters
from chemrx.errors import ChemrxError
from chemrx.signals import Steps

HISTORY = ([0, 1, 2, 4], [0, 1, 2, 1])
PULSE = ([0, 3], [10, 2])
RECEPTORS = {"receptors": 3, "g_plus": 0.1}


@pytest.fixture(scope="module")
def one_voxel():
    """Its mean under a rate r is r·(1 − exp(−t))."""
    middle = (0.5, 0.5, 0.5)
    box = {"size": (1, 1, 1), "voxels": (1, 1, 1), "transmitter": middle, "receiver": middle}
    return prepare_channel(ChannelConfig(**box, escape_rate=0, degradation=1), 5)


def test_the_example_in_the_docstring():
    outcome = doctest.testmod(filters)
    assert outcome.attempted and not outcome.failed


def test_each_filter_against_a_sum_by_hand():
    # Idle receptors are 3, 2, 1, 1, 2 in the five seconds, and active ones 0, 1, 2, 2, 1.
    exact = 2 * math.log(10) - 0.1 * (10 * 6 + 2 * 3)
    assert filters.exact_filter(HISTORY, [PULSE], 5, **RECEPTORS) == pytest.approx(exact)
    given = ([0, 3], [20, 1])
    intermediate = 0.5 * (3 * (math.log(10) - 0.5) + 3 * (math.log(2) - 2))
    found = filters.intermediate_filter(HISTORY, given, [PULSE], 5, g_minus=0.5)
    assert found == pytest.approx(intermediate)
    found = filters.clipped_filter(HISTORY, given, [10, 200], 5, g_minus=0.5)
    assert found[0] == pytest.approx([0.5 * 3 * (math.log(10) - 0.5), 0])
    found = filters.hill_filter(HISTORY, given, [(2, 20, 1)], 5, g_minus=0.5)
    assert found == pytest.approx(0.5 * (3 * 1 + 3 * 2 / 21))


def test_map_filter_against_quadrature(one_voxel):
    def mean(time):
        return 7 * (1 - math.exp(-time))

    idle = zip([0, 1, 2, 4], [1, 2, 4, 5], [3, 2, 1, 2], strict=True)
    exposure = sum(count * quad(mean, start, end)[0] for start, end, count in idle)
    found = filters.map_filter(HISTORY, one_voxel, [([0], [7])], [5], **RECEPTORS)
    assert found == pytest.approx(math.log(mean(1) * mean(2)) - 0.1 * exposure, abs=1e-5)


def test_an_activation_rules_out_a_symbol_that_sends_nothing():
    found = filters.exact_filter(HISTORY, [([0], [0]), PULSE], [0.5, 1], **RECEPTORS)
    assert found[:, 0].tolist() == [0, -math.inf]
    assert np.isfinite(found[:, 1]).all()


@given(st.lists(st.tuples(st.floats(0.01, 1), st.booleans()), min_size=2, max_size=30), st.data())
def test_a_history_can_be_filtered_in_two_parts(moves, data):
    times, counts = np.cumsum([0, *(gap for gap, _ in moves)]), [0]
    for _, up in moves:
        counts.append(min(max(counts[-1] + (1 if up else -1), 0), 3))
    cut, end = data.draw(st.integers(1, len(moves) - 1)), times[-1] + 1
    first, whole = filters.exact_filter((times, counts), [PULSE], [times[cut], end], **RECEPTORS)
    rest = filters.exact_filter(Steps.of(times[cut:], counts[cut:]), [PULSE], end, **RECEPTORS)
    assert first + rest[0] == pytest.approx(whole, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"history": ([0, 1], [0, 2])}, "was sampled"),
        ({"history": ([0, 1], [0, 0.5])}, "not a whole number"),
        ({"history": ([0, 1], [3, 4])}, "more than the 3 receptors"),
        ({"history": ([0, 1], [0, -1])}, "negative at 1 s"),
        ({"history": ([1, 0], [0, 1])}, "in order"),
        ({"history": ([0, 1], [0, math.nan])}, "finite"),
        ({"history": ([0, 1], [0])}, "one value for each time"),
        ({"history": "trace.csv"}, "a pair"),
        ({"history": ([2, 3], [0, 1])}, "before the history's start"),
        ({"references": []}, "one entry for each symbol"),
        ({"references": Steps.of(*PULSE)}, "one entry for each symbol"),
        ({"references": [([1], [5])]}, r"references\[0\]: it starts at 1 s"),
        ({"times": [2, 1]}, "rising order"),
        ({"g_plus": 0}, "g_plus must be a positive"),
        ({"receptors": 2.5}, "whole number"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"history": HISTORY, "references": [PULSE], "times": [1]} | RECEPTORS
    with pytest.raises(ChemrxError, match=message):
        filters.exact_filter(**good | change)


def test_what_only_some_filters_refuse(one_voxel):
    with pytest.raises(ChemrxError, match="basal level"):
        filters.intermediate_filter(HISTORY, ([0], [0]), [PULSE], 5, g_minus=1)
    with pytest.raises(ChemrxError, match=r"one \(h, H, n\) for each"):
        filters.hill_filter(HISTORY, PULSE, (2, 20, 1), 5, g_minus=1)
    with pytest.raises(ChemrxError, match="prepared up to 5 s"):
        filters.map_filter(HISTORY, one_voxel, [PULSE], 6, **RECEPTORS)
    with pytest.raises(ChemrxError, match="from 0 s on"):
        filters.optimal_filter(([1], [0]), one_voxel, [PULSE], 2, **RECEPTORS)

"""The maximum of more than two counts, with molecules released by hand in place of the filters."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chemrx import error_rates, load_config, make_engine
from chemrx.circuit.source import load_receiver
from chemrx.config.symbols import SymbolsConfig
from chemrx.link.gray import gray_labels, wrong_bits

# A reporter follows a lead of one vote at 1 per second, so one of 40 lags this long with a chance
# under 1e-12.
SETTLING = 60


@cache
def circuit(symbols, engine):
    model = load_receiver(load_config(None, {"symbols.rates": list(range(100, 100 + symbols))}))
    return make_engine(model, engine, observe=[f"{n}{k}" for n in "YL" for k in range(symbols)])


def outputs_after(releases, symbols, engine="compiled", seed=0):
    """Y0, Y1, … once the circuit has settled from releases of (time, symbol, molecules)."""
    run = circuit(symbols, engine)
    run.start(seed)
    for time, symbol, molecules in sorted(releases):
        waiting = run.advance([time]).amounts[0, symbols + symbol]
        run.set(f"L{symbol}", waiting + molecules)
    return run.advance([run.time + SETTLING]).amounts[0, :symbols].tolist()


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
@pytest.mark.parametrize(
    "releases", [[(0, 0, 20), (0, 1, 30), (10, 2, 40)], [(0, 0, 20), (10, 1, 30), (0, 2, 40)]]
)
def test_both_release_orders_of_the_appendix(engine, releases):
    for seed in range(5):
        assert outputs_after(releases, 3, engine, seed) == [0, 0, 15]


@pytest.mark.parametrize("symbols", [3, 4, 8])
@given(data=st.data())
def test_the_largest_total_takes_every_reporter(symbols, data):
    release = st.tuples(st.floats(0, 20), st.integers(0, symbols - 1), st.integers(1, 60))
    releases = data.draw(st.lists(release, min_size=1, max_size=25))
    totals = np.bincount([r[1] for r in releases], [r[2] for r in releases], symbols)
    # The hardest case is a lead of one, from a molecule that comes at any time.
    winner = data.draw(st.integers(0, symbols - 1))
    releases.append((data.draw(st.floats(0, 20)), winner, int(totals.max() - totals[winner]) + 1))
    outputs = outputs_after(releases, symbols, seed=data.draw(st.integers(0, 2**32)))
    assert outputs == [5 * symbols * (k == winner) for k in range(symbols)]


@given(st.lists(st.integers(1, 10_000), min_size=3, max_size=8, unique=True))
def test_neighbouring_rates_differ_in_one_bit(rates):
    labels, order = gray_labels(SymbolsConfig(rates=rates)), np.argsort(rates)
    assert len(set(labels)) == len(rates)
    assert (wrong_bits(labels)[order[:-1], order[1:]] == 1).all()


def test_four_symbols_give_consistent_tables_for_every_detector():
    values = {"symbols.rates": [600, 150, 5400, 1800], "receiver.receptors": 10}
    result = error_rates(load_config(None, values | {"ber": {"runs": 60, "until": 2, "step": 1}}))
    labels = {"0": "01", "1": "00", "2": "10", "3": "11", "tie": "??"}
    confusion = result.confusion
    confusion["bits"] = confusion["runs"] * [
        sum(a != b for a, b in zip(labels[str(sent)], labels[decided], strict=True))
        for sent, decided in zip(confusion["sent"], confusion["decided"], strict=True)
    ]
    expected = confusion.groupby(["detector", "time"], sort=False)["bits"].sum()
    assert result.gray["errors"].tolist() == expected.tolist()
    assert set(result.gray["bits"]) == {480}
    assert result.table.query("detector == 'molecular' and time == 0")["ber"].item() == 1
    assert result.estimate.empty


def test_with_two_symbols_a_bit_is_a_symbol():
    result = error_rates(load_config(None, {"ber": {"runs": 50, "until": 4, "step": 2}}))
    assert result.gray.equals(result.table.rename(columns={"runs": "bits"}))

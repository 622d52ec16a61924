"""Deterministic runs of small models after the faults that users report to SBML tools."""

from math import cos, e, exp, log

import pytest

from chemrx import load_model, simulate

# The time, the column, and its closed form.
ENDS = {
    "square_wave": (1000, "A", 500),
    "periodic_event": (1000, "A", 100),
    "switched_stoichiometry": (10, "A", 16),
    "growing_volume": (2, "A", 6),
    "stale_volume": (10, "C", 20),
    "large_quotient": (10, "A", 50),
    "molar_expression": (100, "P", 5e-10 * (1 - (0.2 * exp(-2) - 0.02 * exp(-20)) / 0.18)),
    "tiny_amount": (100, "A", 1e-9 / e),
    "rate_rule": (10, "x", 1 / e),
    "washout": (1000, "P", log(1 + 2**1.5) / 1.5),
    "daylight": (10, "A", 55 - 5 * cos(10)),
    "delayed_event": (10, "A", 30),
    "micromolar": (100, "A", 1e-21 / e),
    "dimer": (10, "A", 3 / 31),
}


@pytest.mark.parametrize("case", ENDS)
def test_the_end_is_right_at_any_number_of_points(case, cases):
    until, name, expected = ENDS[case]
    model = load_model(cases / f"{case}.ant")
    ends = {simulate(model, until, points)[name].iloc[-1] for points in (2, 7, 101)}
    assert list(ends) == [pytest.approx(expected, rel=1e-6, abs=0)]

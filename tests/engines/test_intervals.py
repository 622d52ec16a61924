"""The bounds that thinning and the search for triggers rest on, against NumPy's values."""

import numpy as np
import pytest

from chemrx.engines import intervals
from chemrx.sbml.expressions import COMPARISONS, ELEMENTARY, TIME, apply, evaluate, number, symbol

UNARY = (*ELEMENTARY, "negate", "not", "gamma")
BINARY = (*COMPARISONS, "plus", "minus", "times", "divide", "power", "rem", "min", "max")
BINARY += ("and", "or", "xor")


def operand(random):
    offset = number(random.choice([0, 1, 2, 3, -1, -2, 0.5, random.normal()]))
    slope = number(random.choice([1, -1, random.normal()]))
    line = apply("plus", offset, apply("times", slope, symbol(TIME)))
    return [offset, line, line, apply("floor", line)][random.integers(4)]


@pytest.mark.parametrize("operator", [*UNARY, *BINARY, "piecewise"])
def test_bounds_hold_and_close_in(operator):
    random = np.random.default_rng(5)
    arity = 1 if operator in UNARY else 2 if operator in BINARY else 3
    for _ in range(300):
        expression = apply(operator, *(operand(random) for _ in range(arity)))
        rows, numbers = [], []
        intervals.append(expression, {}, rows, numbers)
        tape = (np.array(rows), np.column_stack([numbers] * 2), 0, len(rows))
        start = random.choice([0.0, 1.0, random.uniform(0, 8)])
        times = np.linspace(start, start + random.choice([0.01, 0.5, 1, 9]), 101)
        values = evaluate(expression, {TIME: times}) + 0 * times
        low, high = intervals.bound(*tape, times[0], times[-1])
        finite = values[np.isfinite(values)]
        slack = 1e-13 * (1 + np.abs(finite))
        assert ((low - slack <= finite) & (finite <= high + slack)).all(), (expression, times[0])
        # The gamma function has no bounds below 0, and rem(time, time) sits on a jump for ever.
        loose = {"gamma": not np.isfinite(high), "rem": values[37] == 0}.get(operator)
        if np.isfinite(values[37]) and not loose:
            point = intervals.bound(*tape, times[37], times[37])
            assert point == pytest.approx([values[37]] * 2, rel=1e-12)
            near = intervals.bound(*tape, times[37], times[37] + 1e-13)
            assert near == pytest.approx(point, rel=1e-5, abs=1e-5), (expression, times[37])

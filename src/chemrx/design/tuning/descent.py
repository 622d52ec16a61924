"""The local minimum of a smooth error rate, within a budget."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from chemrx.signals import Array

Smooth = Callable[[Array], tuple[float, Array]]
"""Gives a value and its gradient."""


def descend(
    log_error: Smooth, log_made: Smooth, start: Array, budget: float, **limits: Any
) -> Array:
    """SciPy's SLSQP on the logarithms of the errors and of the molecules made.

    The `limits` are any `bounds`, and any further `constraints`.
    """
    # The first step is as long as the gradient, which is steep for rare errors.
    steepness = max(float(np.linalg.norm(log_error(start)[1])), 1.0)
    spare = {"fun": lambda at: np.log(budget) - log_made(at)[0], "jac": lambda at: -log_made(at)[1]}
    result = minimize(
        lambda at: tuple(part / steepness for part in log_error(at)),
        start,
        jac=True,
        method="SLSQP",
        bounds=limits.get("bounds"),
        constraints=[{"type": "ineq", **spare}, *limits.get("constraints", ())],
        options={"maxiter": 150, "ftol": 1e-5 / steepness},
    )
    return np.asarray(result.x) if np.isfinite(result.x).all() else start

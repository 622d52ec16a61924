"""Single numbers that say how far to trust a fit, and the warnings that follow from them."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from chemrx.promoter.fitting.baseline import first_offset
from chemrx.promoter.fitting.fit import SAME_OPTIMUM, Fit
from chemrx.promoter.fitting.likelihood import AT_BOUND
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.model.solver import SolverError

_CORRELATED = 0.3
_INACCURATE = 1e-3


def aic(fit: Fit) -> float:
    """Akaike's criterion for normal errors. Their common scale counts as one more parameter."""
    problem = fit.problem
    points = len(problem.weights)
    variance = fit.variance * problem.freedom / points
    deviance = points * (math.log(2 * math.pi * variance) + 1) - 2 * np.log(problem.weights).sum()
    return float(deviance + 2 * (problem.estimated + 1))


def autocorrelation(fit: Fit) -> float:
    """The correlation of each weighted residual with the next one in its time course."""
    data = fit.problem.data
    residuals = (data.value - fit.predictions) * fit.problem.weights
    courses = list(zip(data.profile, data.replicate, strict=True))
    follows = np.array([a == b for a, b in itertools.pairwise(courses)])
    total = float(residuals @ residuals)
    return float(np.sum((residuals[:-1] * residuals[1:])[follows]) / total) if total else 0.0


def starts_at_best(fit: Fit) -> int:
    """How many starts found the estimate's objective."""
    return sum(fit.excess(end) < SAME_OPTIMUM for end in fit.starts)


def solver_error(fit: Fit) -> float:
    """How far a far tighter tolerance moves the fitted curves, as a share of their peak."""
    problem = fit.problem
    tight = Problem(problem.model, problem.data, max(problem.tolerance / 1e5, 1e-13))
    try:
        exact = tight.predictions(fit.best.logs)
    except SolverError:
        return math.nan
    return float(
        np.abs(exact + fit.baseline - fit.predictions).max() / (np.abs(exact).max() or 1.0)
    )


def at_bound(fit: Fit, index: int) -> str:
    """`lower` or `upper` if a parameter's estimate lies on that bound."""
    lower, upper = np.abs(fit.problem.bounds[index] - fit.best.logs[index]) < AT_BOUND
    return "lower" if lower else "upper" if upper else ""


def doubts(fit: Fit) -> Iterator[str]:
    """What a modeller should know before using the estimates."""
    names, model = fit.problem.names, fit.problem.model.name
    if offset := first_offset(fit.problem, fit.predictions, fit.variance):
        share = abs(offset) / np.abs(fit.problem.data.value).max()
        mend = "Set fit.baseline to fitted or measured."
        if fit.problem.floating or fit.problem.data.baseline is not None:
            mend = "The baseline does not match them. Look at fit_curves."
        yield (
            f"the first values lie {abs(offset):.3g} {'above' if offset > 0 else 'below'} the "
            f"model, {share:.1%} of the peak. A background can move the estimates "
            f"manyfold. {mend}"
        )
    if starts_at_best(fit) < 2:
        yield "fewer than two starts found this optimum, so it may be local. Raise fit.starts."
    if pressed := [name for index, name in enumerate(names) if at_bound(fit, index)]:
        yield f"at a bound: {', '.join(pressed)}. See fit.{model}.bounds."
    if fit.sides is not None:
        sides = dict(zip(names, fit.sides, strict=True))
        if loose := [name for name in names if any(side.limit is None for side in sides[name])]:
            yield f"not identifiable from this data: {', '.join(loose)}."
        # Without noise, the residuals are the solver's smooth error.
        noisy = fit.variance <= fit.best.objective / fit.problem.freedom
        chance = 3 / math.sqrt(len(fit.predictions))
        if noisy and (correlation := autocorrelation(fit)) > max(_CORRELATED, chance):
            yield (
                f"neighbouring residuals are correlated ({correlation:.2f}). The intervals assume "
                "independent errors, so they are too narrow, and AIC overstates differences."
            )
    if math.isnan(error := solver_error(fit)):
        yield "the solver fails at a tighter tolerance, so its accuracy could not be checked."
    elif error > _INACCURATE:
        yield f"the solver's error is {error:.1e} of the peak. Lower fit.tolerance and fit again."

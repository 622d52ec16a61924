"""Seeded local searches from all over the bounds."""

import numpy as np
from scipy.stats import qmc

from chemrx.promoter.fitting.problem import Optimum, Problem, Vector

# Points drawn for each start. One evaluation costs less than a hundredth of a search.
_CANDIDATES = 8


def search(problem: Problem, seed: int) -> Optimum:
    """One start of a multi-start fit. It uses the bounds and the data, not the model's values."""
    return problem.minimise(_start(problem, seed))


def _start(problem: Problem, seed: int) -> Vector:
    """Of some points spread over the bounds, the one whose response is most like the data's.

    Likeness ignores size. By the objective itself the winner would often be a model that does
    nothing, from where no search moves.
    """
    sampler = qmc.LatinHypercube(len(problem.names), rng=np.random.default_rng(seed))
    candidates = qmc.scale(sampler.random(_CANDIDATES), *problem.bounds.T)
    target = problem.signal
    with np.errstate(all="ignore"):
        responses = np.array([target - problem.residuals(logs) for logs in candidates])
        likeness = responses @ target / np.linalg.norm(responses, axis=1)
    return np.asarray(candidates[np.argmax(np.nan_to_num(likeness, nan=-np.inf))])

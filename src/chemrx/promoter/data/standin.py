"""Simulated data, in place of the measurements that cannot be shipped."""

from collections.abc import Mapping

import numpy as np

from chemrx.errors import ChemrxError, suggestion
from chemrx.promoter import published
from chemrx.promoter.data.measurements import SIMULATED, Measurements, Point
from chemrx.promoter.folders import STAND_IN_MODEL
from chemrx.promoter.model.models import PromoterModel
from chemrx.promoter.model.profiles import msn2_profiles
from chemrx.promoter.model.solver import Solver
from chemrx.sbml import load_model
from chemrx.support.seeds import derive_seed

_TOLERANCE = 1e-10


def stand_in(promoter: str, observable: str, noise: float, seed: int) -> Measurements:
    """A promoter's published three-state model, plus noise."""
    model = load_model(STAND_IN_MODEL)
    if observable not in model.network.values:
        raise ChemrxError(
            f"fit.observable: the simulated stand-in has no '{observable}'. "
            f"{suggestion(observable, model.network.amounts)} For your own data, set fit.data."
        )
    source = PromoterModel("three_state", model, "Msn2", observable, {})
    return simulated(promoter, source, published.three_state_parameters()[promoter], noise, seed)


def simulated(
    promoter: str, model: PromoterModel, values: Mapping[str, float], noise: float, seed: int
) -> Measurements:
    """A model's response to the 30 profiles, plus normal noise of `noise` times its peak."""
    profiles, times = msn2_profiles(), published.SAMPLE_TIMES
    clean = Solver(model, profiles, times, _TOLERANCE)(values)
    rng = np.random.default_rng(derive_seed(seed, "stand-in", promoter))
    noisy = clean + rng.normal(0.0, noise * clean.max(), clean.shape)
    points = (Point(i, "", float(times[j]), value) for (i, j), value in np.ndenumerate(noisy))
    return Measurements.of(promoter, SIMULATED, profiles, points)

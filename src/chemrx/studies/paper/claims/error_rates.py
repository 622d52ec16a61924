"""Claims about error rates under diffusion, and about the optimal filter."""

import math

import numpy as np
import pandas as pd

from chemrx.studies.paper.claims.base import (
    ONE_RUN,
    ROUGHLY,
    Evidence,
    Measured,
    at_pulse_end,
    claim,
)
from chemrx.studies.paper.tables import NotApplicable

# The paper's receptor counts, the end of its runs, and the start of its one-sample plateau.
_FEW, _MANY = 10, 40
_END, _PLATEAU = 40.0, 3.0
# Seconds after which the receptors and the receiver's count have long forgotten their state.
_FORGOTTEN = 4.0
# A distance of this many nats needs no noise to explain it.
_EXACT = 0.003


def _with_variance(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(variance=rows["ber"] * (1 - rows["ber"]) / rows["runs"])


def _curve(evidence: Evidence, detector: str, receptors: int) -> pd.DataFrame:
    """The main engine's error rates, up to the paper's last time."""
    config = evidence.config
    if detector not in config.ber.detectors:
        raise NotApplicable(f"ber.detectors does not list {detector}.")
    if receptors not in config.receiver.receptors:
        raise NotApplicable(f"receiver.receptors does not list {receptors}.")
    figure = "diffusion_one_sample" if detector == "one_sample" else "diffusion_errors"
    wanted = {"engine": config.ber.engine, "detector": detector, "receptors": receptors}
    table = evidence.whole_pulse(figure)
    rows = table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1) & (table["time"] <= _END)]
    return _with_variance(rows)


def _during(rows: pd.DataFrame, start: float = 0.0) -> pd.DataFrame:
    rows = rows[rows["time"].between(start, rows["duration"])]
    if len(rows) < 5:
        raise NotApplicable("ber.step leaves fewer than five decisions during the pulse.")
    return rows


def _at_run_end(rows: pd.DataFrame) -> pd.Series:
    if rows["time"].max() < _END:
        raise NotApplicable(f"no decision is made at the paper's last time, {_END:g} s.")
    return rows.iloc[-1]


def _difference(first: pd.Series, second: pd.Series) -> Measured:
    return Measured(first["ber"] - second["ber"], math.sqrt(first["variance"] + second["variance"]))


@claim(
    "With more receptors, the circuit's error rate falls faster.",
    "mean error rate during the pulse, 40 receptors over 10",
    "diffusion_errors",
    reference=1,
    relation="<",
)
def receptors_help(evidence: Evidence) -> Measured:
    many, few = (_during(_curve(evidence, "molecular", m))["ber"].mean() for m in (_MANY, _FEW))
    return Measured(many / few)


@claim(
    "The circuit responds more slowly than Z_k.",
    "mean error rate during the pulse, circuit over Z_k, lesser of 10 and 40 receptors",
    "diffusion_errors",
    reference=1,
    relation=">",
)
def circuit_is_slower(evidence: Evidence) -> Measured:
    def mean(detector: str, receptors: int) -> float:
        return float(_during(_curve(evidence, detector, receptors))["ber"].mean())

    return Measured(min(mean("molecular", m) / mean("map", m) for m in (_FEW, _MANY)))


@claim(
    "The circuit's error rate comes down to that of Z_k.",
    "their difference at the pulse's end, 10 receptors",
    "diffusion_errors",
    reference=0,
    tolerance=ONE_RUN,
    cause="The range of the Hill fit decides this. See the figure on sensitivity.",
)
def circuit_approaches(evidence: Evidence) -> Measured:
    ends = (at_pulse_end(_curve(evidence, name, _FEW)).iloc[0] for name in ("molecular", "map"))
    return _difference(*ends)


@claim(
    "Having come down, the circuit's error rate stays down.",
    "its rise from the pulse's end to 40 s, 10 receptors",
    "diffusion_errors",
    reference=0,
    relation="<",
    cause="It rises again. As the medium empties, symbol 1 passes back through symbol 0's level, "
    "where filter 0 makes more than filter 1. The paper's 100 runs are too few to show this. "
    "Decide when the pulse ends.",
)
def circuit_stays_down(evidence: Evidence) -> Measured:
    rows = _curve(evidence, "molecular", _FEW)
    return _difference(_at_run_end(rows), at_pulse_end(rows).iloc[0])


@claim(
    "Given enough time, Z_k makes no errors.",
    "error rate at 40 s, 10 receptors",
    "diffusion_errors",
    reference=0,
    stated=True,
    tolerance=ONE_RUN,
)
def map_is_right(evidence: Evidence) -> Measured:
    last = _at_run_end(_curve(evidence, "map", _FEW))
    return Measured(last["ber"], math.sqrt(last["variance"]))


@claim(
    "One sample of 10 receptors gives an error rate of around 0.13.",
    "mean from 3 to 20 s",
    "diffusion_one_sample",
    reference=0.13,
    stated=True,
    tolerance=ROUGHLY * 0.13,
)
def one_sample_level(evidence: Evidence) -> Measured:
    rows = _during(_curve(evidence, "one_sample", _FEW), _PLATEAU)
    independent = max(1, np.ptp(rows["time"].to_numpy()) // _FORGOTTEN)
    return Measured(rows["ber"].mean(), math.sqrt(rows["variance"].mean() / independent))


@claim(
    "The one-sample error rate is almost the same from 3 to 20 s.",
    "largest distance from its mean, 10 receptors",
    "diffusion_one_sample",
    reference=0,
    tolerance=ONE_RUN,
    cause="It drifts up as the medium fills, because symbol 1 saturates the receptors.",
)
def one_sample_is_flat(evidence: Evidence) -> Measured:
    rows = _during(_curve(evidence, "one_sample", _FEW), _PLATEAU)
    distance = (rows["ber"] - rows["ber"].mean()).abs().max()
    return Measured(distance, math.sqrt(rows["variance"].mean()))


@claim(
    "The whole history gives a far lower error rate than one sample.",
    "circuit over one sample at the pulse's end, 10 receptors",
    "diffusion_one_sample",
    reference=ROUGHLY,
    relation="<",
    cause="For the circuit, the range of the Hill fit decides this.",
)
def history_helps(evidence: Evidence) -> Measured:
    circuit, sample = (
        at_pulse_end(_curve(evidence, name, _FEW)).iloc[0] for name in ("molecular", "one_sample")
    )
    return Measured(circuit["ber"] / sample["ber"], math.sqrt(circuit["variance"]) / sample["ber"])


@claim(
    "The circuit's result does not hinge on the range of the Hill fit, which the paper leaves out.",
    "spread of the error rate over paper.hill_ranges at the pulse's end, 10 receptors",
    "hill_sensitivity",
    reference=0,
    tolerance=ONE_RUN,
    cause="It does. A wider fit is flatter near its threshold, so filter 1 leaks more under "
    "symbol 0, which is then taken for symbol 1.",
)
def range_is_free(evidence: Evidence) -> Measured:
    rows = at_pulse_end(evidence.table("hill_sensitivity"))
    rows = rows[(rows["receptors"] == _FEW) & (rows["time"] == evidence.config.symbols.duration)]
    if len(rows) < 2:
        raise NotApplicable("it needs 10 receptors, a whole pulse and two or more ranges.")
    rows = _with_variance(rows).sort_values("ber")
    return _difference(rows.iloc[-1], rows.iloc[0])


@claim(
    "Z_k is nearly as good as the optimal filter.",
    "largest excess of its error rate on the same runs, in the first seconds",
    "optimal_loss",
    reference=0,
    tolerance=ONE_RUN,
    cause="Z_k takes the input to be its mean, and so ignores that one molecule can activate "
    "several receptors. That matters only in the moment when one or two activations decide. The "
    "count there is noisy, so see also the figure's expected loss.",
)
def map_is_nearly_optimal(evidence: Evidence) -> Measured:
    rows = evidence.table("optimal_loss").dropna(subset="excess_error")
    if rows.empty:
        raise NotApplicable("the optimal filter's sample collapsed. Raise ber.particles.")
    worst = rows.sort_values("excess_error").iloc[-1]
    return Measured(worst["excess_error"], worst["excess_error_se"])


@claim(
    "The optimal filter is the history's log-likelihood (a check of the particle filter).",
    "largest distance from the master equation's in three voxels, over the largest standard error",
    "optimal_check",
    reference=3,
    relation="<",
)
def particles_are_exact(evidence: Evidence) -> Measured:
    table = evidence.table("optimal_check")
    distance = np.max(np.abs(table["optimal"].to_numpy() - table["exact"].to_numpy()))
    return Measured(distance / max(table["standard_error"].max(), _EXACT))

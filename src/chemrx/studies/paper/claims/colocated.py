"""Claims about the link without diffusion, and about the proof of its approximation."""

import numpy as np
import pandas as pd

from chemrx.studies.paper.claims.base import (
    ONE_RUN,
    ROUGHLY,
    Evidence,
    Measured,
    at_pulse_end,
    claim,
    worst_relative_error,
    wrong_share,
)


@claim(
    "The intermediate approximation follows L_k while the pulse is on.",
    "RMS error over RMS of L_k at the pulse's end, worst of four cases",
    "colocated_intermediate",
    reference=0,
    tolerance=ROUGHLY,
    cause="The approximation leaves out the noise in the number of activations, and the burst of "
    "activations at the start. That counts most for filter 1 with symbol 0, where the two terms "
    "of L_k nearly cancel.",
)
def intermediate_follows(evidence: Evidence) -> Measured:
    return worst_relative_error(evidence.table("colocated_intermediate"), positive_only=False)


@claim(
    "After the pulse, the intermediate approximation is poor.",
    "RMS error at the run's end over that at the pulse's end, mean of four cases",
    "colocated_intermediate",
    reference=1 + ROUGHLY,
    relation=">",
    cause="After the pulse the error grows only while the receptors relax, and that can cancel "
    "the error made as they first filled.",
)
def intermediate_fails_later(evidence: Evidence) -> Measured:
    table = evidence.table("colocated_intermediate")
    ends = (table[table["time"] == table["time"].max()], at_pulse_end(table))
    ratios = ends[0]["rms_error"].to_numpy() / ends[1]["rms_error"].to_numpy()
    # As if the two times were independent, and the four cases not at all. Both overstate it.
    errors = ratios * np.hypot(*(rows["relative_se"].to_numpy() for rows in ends))
    return Measured(ratios.mean(), errors.mean())


@claim(
    "The largest intermediate approximation names the symbol when the pulse ends.",
    "share of wrong runs",
    "colocated_intermediate",
    reference=0,
    tolerance=ONE_RUN,
)
def intermediate_decides(evidence: Evidence) -> Measured:
    return wrong_share(evidence.table("colocated_intermediate"))


@claim(
    "The matched filter's curve φ_a(z) peaks at z = a.",
    "largest relative distance of the peak from a, on a grid",
    "colocated_matched",
    reference=0,
    tolerance=0.02,
)
def matched_peak(evidence: Evidence) -> Measured:
    table = evidence.table("colocated_matched").reset_index(drop=True)
    peaks = table.loc[table.groupby("symbol")["phi"].idxmax()]
    return Measured((peaks["reference"] / peaks["amplitude"] - 1).abs().max())


def _at_amplitudes(evidence: Evidence) -> pd.DataFrame:
    return evidence.table("colocated_hill").dropna().set_index(["filter", "amplitude_of_symbol"])


@claim(
    "The Hill fit is good at both amplitudes for filter 0, and at a_1 for filter 1.",
    "largest relative error",
    "colocated_hill",
    reference=0,
    tolerance=ROUGHLY,
    cause="A wider fit gives up accuracy near the threshold. See receiver.hill_range.",
)
def hill_fits(evidence: Evidence) -> Measured:
    rows = _at_amplitudes(evidence).drop((1, 0))
    return Measured((rows["hill"] / rows["target"] - 1).abs().max())


@claim(
    "Filter 1's Hill function is small at a_0.",
    "its value at a_0 over that at a_1",
    "colocated_hill",
    reference=0,
    tolerance=ROUGHLY,
    cause="The fit starts at a_1/ln a_1, above a_0, so nothing holds the curve down there. The "
    "leak grows with the range of the fit.",
)
def hill_leak(evidence: Evidence) -> Measured:
    hill = _at_amplitudes(evidence)["hill"]
    return Measured(hill[1, 0] / hill[1, 1])


@claim(
    "Clipping makes filter 1's output zero for symbol 0.",
    "largest value of the clipped approximation",
    "colocated_circuit",
    reference=0,
    stated=True,
)
def clipped_is_zero(evidence: Evidence) -> Measured:
    rows = evidence.table("colocated_circuit").query("symbol == 0 and filter == 1")
    return Measured(rows["clipped"].max())


@claim(
    "Without diffusion, y_k follows L_k wherever that is positive.",
    "RMS error over RMS of L_k at the pulse's end, worst of three cases",
    "colocated_circuit",
    reference=0,
    tolerance=ROUGHLY,
    cause="The error of the Hill fit adds to that of the intermediate approximation.",
)
def circuit_follows(evidence: Evidence) -> Measured:
    return worst_relative_error(evidence.table("colocated_circuit"), positive_only=True)


@claim(
    "Without diffusion, the largest y_k names the symbol.",
    "share of wrong runs at the pulse's end",
    "colocated_circuit",
    reference=0,
    tolerance=ONE_RUN,
)
def circuit_decides(evidence: Evidence) -> Measured:
    return wrong_share(evidence.table("colocated_circuit"))


def _worst_ratio(ratios: pd.Series, standard_error: float = 0.0) -> Measured:
    return Measured(ratios.iloc[np.argmax(np.abs(ratios - 1))], standard_error)


def _renewal(evidence: Evidence) -> tuple[pd.DataFrame, float]:
    """The rows at the pulse's end, and the relative standard error of their variances."""
    table = evidence.table("colocated_renewal")
    return table.groupby("symbol").last(), np.sqrt(2 / (table["runs"].max() - 1))


@claim(
    "The active receptors settle at M·g₊·a/(g₊·a + g₋).",
    "mean over the second half of the pulse over that, worse symbol",
    "colocated_deterministic",
    reference=1,
    tolerance=ROUGHLY,
)
def receptors_settle(evidence: Evidence) -> Measured:
    table = evidence.table("colocated_deterministic")
    rows = table.query("species == 'X_active' and duration / 2 <= time <= duration")
    steady = _renewal(evidence)[0]["steady_active"]
    return _worst_ratio(rows.groupby("symbol")["mean"].mean() / steady)


@claim(
    "The mean number of activations is about M·t/m.",
    "simulated over that at the pulse's end, worse symbol",
    "colocated_renewal",
    reference=1,
    tolerance=ROUGHLY,
)
def renewal_mean(evidence: Evidence) -> Measured:
    rows, _ = _renewal(evidence)
    return _worst_ratio(rows["mean"] / rows["renewal_mean"])


@claim(
    "The variance of the number of activations is about M·σ²·t/m³.",
    "simulated over that at the pulse's end, worse symbol",
    "colocated_renewal",
    reference=1,
    tolerance=ROUGHLY,
)
def renewal_variance(evidence: Evidence) -> Measured:
    rows, error = _renewal(evidence)
    return _worst_ratio(rows["variance"] / rows["renewal_variance"], error)


@claim(
    "The activations' standard deviation over their mean is about σ/(m·√(M·t)).",
    "simulated over that at the pulse's end, worse symbol",
    "colocated_renewal",
    reference=1,
    tolerance=ROUGHLY,
    cause="A slip in the proof. Its own mean and variance give σ/√(m·M·t), which is √m times the "
    "printed formula. The conclusion, that the ratio falls as 1/√t, stands.",
)
def renewal_ratio(evidence: Evidence) -> Measured:
    rows, error = _renewal(evidence)
    return _worst_ratio(np.sqrt(rows["variance"]) / rows["mean"] / rows["printed_ratio"], error / 2)

"""What the studies share: an engine that takes the model, and summaries over runs."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from chemrx.circuit.contract import INPUT
from chemrx.config import Config
from chemrx.detection.base import decide
from chemrx.engines import engine_findings
from chemrx.errors import ChemrxError, Finding, log
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.studies.paper.tables import NotApplicable, Tables


def require(findings: Iterable[Finding]) -> None:
    """Give up a study at the first error among the findings."""
    for finding in findings:
        if finding.severity == "error":
            raise NotApplicable(finding.problem)


def usable_engine(model: Model, preferred: str, input: str | None = INPUT) -> str:
    """The preferred engine, or the other one if that one cannot simulate the model exactly."""
    for finding in engine_findings(model, preferred, "ssa", input):
        if finding.severity == "error":
            other = "compiled" if preferred == "roadrunner" else "roadrunner"
            log.warning("%s So this figure comes from the %s engine.", finding.problem, other)
            return other
    return preferred


def on_either_engine(study: Callable[[Config], Tables], config: Config) -> Tables:
    """A study's tables. The compiled engine takes over if libRoadRunner gives up during a run."""
    try:
        return study(config)
    except ChemrxError as error:
        if config.paper.engine == "compiled":
            raise
        tables = study(config.updated({"paper.engine": "compiled"}))
        log.warning("libRoadRunner gave up, so the compiled engine made the traces. %s", error)
        return tables


def pulse_end(config: Config) -> float:
    """When the longest symbol ends, or the run if that is sooner."""
    return min(config.symbols.longest, config.ber.until)


def time_grid(until: float, points: int, mark: float) -> Array:
    """Even times from 0, and `mark`. They are rounded as the tables will round them."""
    times = [float(f"{time:.12g}") for time in (*np.linspace(0, until, points), mark)]
    return np.unique(np.minimum(times, until))


def by_filter(symbol: int, times: Array, columns: Mapping[str, Array]) -> pd.DataFrame:
    """A row for each filter and time, from columns that are by time and filter."""
    filters = max(column.shape[1] for column in columns.values())
    index = {"symbol": symbol, "filter": np.repeat(range(filters), times.size)}
    shape = (times.size, filters)
    flat = {name: np.broadcast_to(column, shape).T.ravel() for name, column in columns.items()}
    return pd.DataFrame(index | {"time": np.tile(times, filters)} | flat)


def comparison(symbol: int, reference: Array, approximation: Array) -> dict[str, Array]:
    """Columns for `by_filter`, from two filters' outputs by run, time and filter."""
    # A symbol that cannot have caused an activation has a log-probability of −∞.
    reference = np.where(np.isfinite(reference), reference, np.nan)
    squares = np.stack([(reference - approximation) ** 2, reference**2])
    means = squares.mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The delta method, for the logarithm of the one RMS over the other.
        spread = np.std(squares[0] / means[0] - squares[1] / means[1], axis=0, ddof=1)
    return {
        "rms_error": np.sqrt(means[0]),
        "rms_reference": np.sqrt(means[1]),
        "relative_se": spread / (2 * np.sqrt(len(reference))),
        "wrong_share": np.mean(decide(approximation) != symbol, axis=0)[:, None],
    }

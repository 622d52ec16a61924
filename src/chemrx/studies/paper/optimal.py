"""What Z_k loses to the optimal filter, and a check of that filter against an exact solution."""

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax

from chemrx import limits
from chemrx.channel import prepare_channel
from chemrx.circuit.contract import ACTIVE, INPUT, missing
from chemrx.circuit.variability_findings import optimal_filter_findings
from chemrx.config import ChannelConfig, Config
from chemrx.detection.base import decide
from chemrx.detection.filters import map_filter, optimal_filter
from chemrx.detection.likelihood import Estimate, field_work
from chemrx.detection.map_filter import MapFilter
from chemrx.detection.optimal import Optimal, decision, outcome
from chemrx.detection.receptors import receptor_constants
from chemrx.engines import make_engine
from chemrx.link.counted.experiment import Experiment, Simulator
from chemrx.link.counted.scoring import error_table, sample_size_table
from chemrx.link.counted.tally import Tally
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.signals import Array, Steps
from chemrx.studies.paper.ensembles import by_filter, require, time_grid, usable_engine
from chemrx.studies.paper.master_equation import exact_log_likelihood
from chemrx.studies.paper.tables import NotApplicable
from chemrx.support.seeds import derive_seed

# Three voxels in a row, with so few molecules that Z_k is far from the optimal filter.
_SMALL_MEDIUM = ChannelConfig(
    size=(0.6, 0.2, 0.2),
    voxels=(3, 1, 1),
    diffusion=0.1,
    escape_rate=0,
    degradation=1,
    transmitter=(0.1, 0.1, 0.1),
    receiver=((0.5, 0.1, 0.1),),
)
_SMALL_RATES, _SMALL_UNTIL, _SMALL_RECEPTORS = (2, 6), 8.0, 5
# The exact filter's cap on a voxel's count, and on the receptor changes that it follows.
_MOST_MOLECULES, _MOST_CHANGES = 16, 40
_CHECK_PARTICLES = 100_000
# An expected loss averages over the optimal filter's posterior, in place of the symbol sent. It
# has the same mean and far less noise.
_MEANS = ("expected_excess_error", "log_loss", "expected_log_loss")


def loss_table(link: Link) -> pd.DataFrame:
    """Both filters' error rates on the same runs, their difference, and the sample size."""
    config, channel, models = link.config, link.channel, link.models
    symbols, runs = config.symbols.count, config.paper.optimal_runs
    require(Optimal.refusals(config))
    for model in models.values():
        require([*Optimal.findings(model, symbols), *optimal_filter_findings(config, model)])
    until = min(config.paper.optimal_until, config.ber.until)
    if field_work(channel, until) * runs * symbols * len(models) > limits.OPTIMAL_WORK:
        raise NotApplicable(
            "the optimal filter would take too long in a medium this fine. "
            "Lower paper.optimal_runs or paper.optimal_until."
        )
    times = time_grid(until, 17, until)[1:]
    engine = usable_engine(next(iter(models.values())), "compiled")
    experiment = Experiment.of(link, engine, ("map", "optimal"), times)
    simulator = Simulator(experiment)
    tally, sums = Tally(), {receptors: np.zeros((2, 5, times.size)) for receptors in models}
    for symbol, run in np.ndindex(symbols, runs):
        for receptors, trace in simulator.traces(symbol, run):
            simple, optimal = (
                simulator.detectors[name, receptors] for name in experiment.detectors
            )
            assert isinstance(simple, MapFilter) and isinstance(optimal, Optimal)
            scores, estimate = simple.scores(trace), optimal.estimate(trace)
            tally.record("map", receptors, symbols, symbol, decide(scores)[None])
            tally.record("optimal", receptors, symbols, symbol, outcome(estimate)[None])
            differences = _differences(symbol, scores, estimate)
            sums[receptors] += [differences, differences**2]
    losses = pd.concat(
        _losses(total, squares, symbols * runs).assign(receptors=receptors, time=times)
        for receptors, (total, squares) in sums.items()
    )
    sizes = sample_size_table(tally, times.tolist())
    sizes = sizes.rename(columns={name: f"sample_{name}" for name in ("median", "percentile_5")})
    rates = error_table(tally, times.tolist())
    table = rates.merge(losses.merge(sizes).assign(detector="optimal"), how="left")
    table.loc[table["ber"].isna(), losses.columns.difference(["receptors", "time"])] = np.nan
    return table.assign(particles=config.ber.particles, symbols=symbols, engine=engine)


def _differences(sent: int, scores: Array, estimate: Estimate) -> Array:
    """By measure and time. The last three are those of `_MEANS`."""
    chosen = np.array([decide(scores), decision(estimate)])
    simple, optimal = chosen != sent
    with np.errstate(invalid="ignore"):
        posterior = softmax(estimate.log_likelihood, axis=1)
        gaps = log_softmax(estimate.log_likelihood, axis=1) - log_softmax(scores, axis=1)
        divergence = np.where(posterior > 0, posterior * gaps, 0).sum(axis=1)
    # The added column is that of a tie, which is never right.
    right = np.pad(posterior, [(0, 0), (0, 1)])[np.arange(len(scores)), chosen]
    expected = right[1] - right[0]
    return np.array([simple & ~optimal, optimal & ~simple, expected, gaps[:, sent], divergence])


def _losses(sums: Array, squares: Array, runs: int) -> pd.DataFrame:
    worse, better = sums[:2]
    # Half a run more of each kind, so that no disagreement at all does not mean no uncertainty.
    variance = worse + better + 1 - (worse - better) ** 2 / runs
    columns = {
        "only_map_wrong": worse,
        "only_optimal_wrong": better,
        "excess_error": (worse - better) / runs,
        "excess_error_se": np.sqrt(variance) / runs,
    }
    for name, total, square in zip(_MEANS, sums[2:], squares[2:], strict=True):
        columns[name] = total / runs
        columns[f"{name}_se"] = np.sqrt(np.maximum(square - total**2 / runs, 0)) / runs
    return pd.DataFrame(columns)


def check_table(config: Config, receptor: Model) -> pd.DataFrame:
    """One history of the receptor module in a small medium, under all three filters."""
    require([*Optimal.findings(receptor, 2), *missing(receptor, "the check", (), ["voxel_volume"])])
    values = {"M": _SMALL_RECEPTORS, "voxel_volume": _SMALL_MEDIUM.receiver_volume}
    model, channel = receptor.with_values(values), prepare_channel(_SMALL_MEDIUM, _SMALL_UNTIL)
    emissions = [Steps.from_durations([(0.75 * _SMALL_UNTIL, rate)]) for rate in _SMALL_RATES]
    name = usable_engine(model, config.paper.engine)
    engine = make_engine(model, name, input=INPUT, watch=ACTIVE)
    path = channel.paths().draw(emissions[-1], derive_seed(config.seed, "check", "channel"))
    history = engine.run([_SMALL_UNTIL], path, derive_seed(config.seed, "check")).watched
    assert history is not None
    until = history.times[_MOST_CHANGES] if history.times.size > _MOST_CHANGES else _SMALL_UNTIL
    times, g_plus = time_grid(until, 41, until), receptor_constants(model)[1]
    known = (history, channel, emissions, times)
    logs, sizes = optimal_filter(
        *known,
        receptors=_SMALL_RECEPTORS,
        g_plus=g_plus,
        particles=_CHECK_PARTICLES,
        seed=config.seed,
    )
    constants = (_SMALL_RECEPTORS, g_plus, _MOST_MOLECULES)
    exact = [exact_log_likelihood(history, channel, sent, times, *constants) for sent in emissions]
    columns = {
        "exact": np.column_stack(exact),
        "optimal": logs,
        "standard_error": np.sqrt(np.maximum(1 / sizes - 1 / _CHECK_PARTICLES, 0)),
        "map": map_filter(*known, receptors=_SMALL_RECEPTORS, g_plus=g_plus),
    }
    return by_filter(len(emissions) - 1, times, columns).assign(particles=_CHECK_PARTICLES)

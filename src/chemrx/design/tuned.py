"""The tuned design: the Hill coefficients with the fewest errors, on the paper's budget."""

import itertools
import math
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from chemrx.channel import Channel
from chemrx.circuit import ids
from chemrx.circuit.production import OtherForm, Production
from chemrx.config import Config
from chemrx.design.hill import Hill
from chemrx.design.paper import amplitudes, hill_coefficients
from chemrx.design.search import Search, surprise
from chemrx.design.training import Training
from chemrx.errors import ChemrxError, Finding, log
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

EXPONENTS = (1.0, 4.0)
# A gate that passes 1 at any signal. On the paper's link it makes about as much as its design.
_OPEN = Hill(h=1.0, H=0.01, n=2.0)
_FAINT_COUNT, _HIGHEST_GATE = 50.0, 100.0
_SCOUTING_RUNS = 200
# The budget holds on the training runs by this many standard errors, so it holds on others too.
_MARGIN = 3.0
# Random starts are tried while the error rate is above this. More symbols get fewer of them.
_GOOD_ENOUGH, _RANDOM_FILTERS = 0.05, 16


class NothingToTune(ChemrxError):
    """The filters would make nothing, whatever their coefficients."""


def alike_findings(config: Config, decided_at: float) -> Iterator[Finding]:
    """The symbols that no circuit could tell apart."""
    for first, second in config.symbols.alike(decided_at):
        problem = f"symbols {first} and {second} do not differ before the decision at "
        yield Finding(f"{problem}{decided_at:g} s.", "Decide later, or change their shapes.")


def tuned_findings(config: Config, model: Model, decided_at: float) -> Iterator[Finding]:
    """Why the tuned design does not apply to a configured model that has its coefficients."""
    known, symbols = model.network.values, config.symbols
    yield from alike_findings(config, decided_at)
    for k in () if config.channel.interferers else symbols.silent(decided_at):
        if ids.baseline_name(k) not in known:
            problem = f"symbol {k} is silent until the decision, so no filter can vote for it."
            mend = f"Add models/baseline.ant to the model, with the rate {ids.baseline_name(k)}."
            yield Finding(problem, mend, model.name)
    try:
        Production.of(model, symbols.count, ids.designed_names(symbols.count, known))
    except OtherForm as reason:
        problem = f"receiver.design: tuned needs filters that make Poisson counts, but {reason}."
        yield Finding(problem, "Use the design paper or none for this circuit.", model.name)


def reference_coefficients(config: Config, channel: Channel) -> dict[str, float]:
    """The paper's design, which sets the budget. Where that does not apply, there are none."""
    with suppress(ChemrxError):
        return hill_coefficients(amplitudes(config, channel), config.receiver.hill_range)
    return {}


def tuned_filters(
    config: Config,
    model: Model,
    reference: Mapping[str, float],
    training: Training,
    pinned: Container[str],
) -> tuple[dict[str, float], float]:
    """The best coefficients for a configured model, and their error rate in training.

    Those `pinned` stay as the model has them. If all are, the rate is NaN.
    """
    symbols = config.symbols.count
    names = [
        name for name in ids.designed_names(symbols, model.network.values) if name not in pinned
    ]
    if not names:
        return {}, math.nan
    production = Production.of(model, symbols, names)
    exposures = training(production)
    top = max(runs.shape[1] for runs in exposures)
    # A half height far above any signal gains nothing, and makes a flood if the signal rises later.
    ranges = {"h": (1e-9, 1e9), "b": (1e-9, 1e9), "H": (1e-2, 2.0 * top), "n": EXPONENTS}
    bounds = {name: ranges[name[0]] for name in names}
    search = Search(production, exposures, bounds)
    scout = Search(production, [runs[:_SCOUTING_RUNS] for runs in exposures], bounds)

    paper = dict.fromkeys(map(ids.baseline_name, range(symbols)), 0.0)
    paper |= reference or _open_gates(search, paper)
    allowed = search.made(paper)
    if config.receiver.budget:
        allowed = [np.full(len(runs), config.receiver.budget) for runs in exposures]
    budget = _mean(allowed)
    if not (budget > 0 and any(runs[:, 1:].any() for runs in exposures)):
        raise NothingToTune(
            "no receptor was active before the decision in any training run, so there is nothing "
            "to tune. Decide later, raise the rates, or move the receiver closer."
        )
    idle = {name: budget / symbols / exposures[0][0, 0] / 2 for name in paper if name[0] == "b"}
    found: list[tuple[float, Array]] = []
    for start in _starts(paper, exposures, derive_seed(config.seed, "starts")):
        point = search.point(search.values(_within(search, start, budget)) | idle)
        point = scout.improved(_within(search, search.values(point), budget), budget, surprise)
        point = _within(search, search.values(point), budget)
        found.append((search.log_error(point)[0], point))
        if len(found) > 1 and min(error for error, _ in found) < math.log(_GOOD_ENOUGH):
            break
    point = search.improved(min(found, key=lambda pair: pair[0])[1], budget)

    excess = [a - b for a, b in zip(search.made(search.values(point)), allowed, strict=True)]
    error = math.sqrt(sum(part.var(ddof=1) / part.size for part in excess)) / symbols
    aim = max(budget - _MARGIN * error, budget / 2)
    point = _within(search, search.values(search.improved(point, aim)), aim)
    values = search.values(point)
    _verify(production, values, top, _mean(search.made(values)) / budget)
    rate = math.exp(search.log_error(point)[0])
    runs = sum(map(len, exposures))
    seconds = exposures[0][0, 0]
    log.info("Tuned on %d simulated runs, for %.4g molecules in %g s.", runs, budget, seconds)
    return values, rate


def _open_gates(search: Search, baselines: dict[str, float]) -> dict[str, float]:
    """Gates that pass any signal, raised if a faint symbol would make too few molecules."""

    def gates(height: float) -> dict[str, float]:
        pairs = (zip(ids.hill_names(k), _OPEN._replace(h=height), strict=True) for k in symbols)
        return dict(itertools.chain(*pairs))

    symbols = range(len(baselines))
    made = (float(runs.mean()) for runs in search.made(baselines | gates(1.0)))
    faintest = min(filter(None, made), default=_FAINT_COUNT)
    return gates(min(max(_FAINT_COUNT / faintest, 1.0), _HIGHEST_GATE))


def _mean(by_symbol: Sequence[Array]) -> float:
    return float(np.mean([part.mean() for part in by_symbol]))


def _within(search: Search, values: Mapping[str, float], budget: float) -> Array:
    """The point with the heights scaled so that the filters make `budget` molecules."""
    point = search.point({name: values.get(name, 0.0) for name in search.names})
    heights = np.array([name[0] in "hb" for name in search.names])
    for _ in range(20):
        made, slopes = search.log_made(point)
        if abs(made - math.log(budget)) < 1e-9 or not slopes[heights].sum() > 1e-3:
            break
        step = np.clip((math.log(budget) - made) / slopes[heights].sum(), -5, 5)
        point = search.point(search.values(point + step * heights))
    return point


def _starts(
    paper: dict[str, float], exposures: Sequence[Array], seed: int
) -> Iterator[dict[str, float]]:
    """The reference; steep filters, each overtaking the last between their signals; then random."""
    yield paper
    weights = [runs[:, 1:].sum(axis=0) for runs in exposures]
    levels = [np.average(range(w.size), weights=w) + 0.1 if w.any() else 0.1 for w in weights]
    order = [int(symbol) for symbol in np.argsort(levels, kind="stable")]
    values = dict(zip(ids.hill_names(order[0]), (1.0, levels[order[0]] / 4, 2.0), strict=True))
    for rank, (below, symbol) in enumerate(itertools.pairwise(order), start=1):
        step = (2.0**rank, math.sqrt(levels[below] * levels[symbol]), EXPONENTS[1])
        values |= zip(ids.hill_names(symbol), step, strict=True)
    yield values
    generator = np.random.default_rng(seed)
    for _ in range(_RANDOM_FILTERS // len(levels)):
        yield {name: value * generator.lognormal() for name, value in values.items()}


def _verify(production: Production, values: dict[str, float], columns: int, spent: float) -> None:
    model = production.model
    written = Production.of(model.with_values(values), len(production.sources))
    if not np.allclose(written.table(columns), production.table(columns, values), rtol=1e-9):
        raise ChemrxError(
            f"{model.name}: a filter's rate depends on its coefficients through an initial value, "
            "which the tuned design cannot follow. Define that value with := in place of =."
        )
    if not spent <= 1:
        raise ChemrxError(
            f"{model.name}: with the coefficients that are fixed, the filters make {spent:.3g} "
            "times the budget. Raise receiver.budget, or leave more out of receiver.parameters."
        )

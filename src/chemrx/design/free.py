"""Tune the constants of `receiver.free`, in a circuit of any form."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.optimize import differential_evolution

from chemrx.circuit.inputs import inputs
from chemrx.circuit.settings import overrides_of
from chemrx.config import Config
from chemrx.design.space import Space, is_count
from chemrx.design.surface import Surface
from chemrx.design.trials import Glance, Outcome, Trials
from chemrx.design.tuned import alike_findings
from chemrx.errors import ChemrxError, Finding, log, suggestion
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

OPEN_BUDGET = 100_000.0
"""The molecules that a circuit may make where the config sets no budget."""
LOWER, UPPER, IDLE = "on its lower bound", "on its upper bound", "no effect"
# Seconds of `Trials.cost` for each stage, and for each the runs of a group at one point: the
# fewest, and the most as a share of `receiver.tuning_runs`.
_SURVEY, _GENERATION, _FINALISTS = (3.0, 12, 0.02), (1.0, 16, 0.06), (4.0, 40, 0.25)
_FIRST_ROUNDS = ((1.5, 20, 0.15),) * 3
_LAST_ROUNDS = ((3.0, 30, 0.3), (3.0, 30, 0.3), (4.0, 30, 0.5), (5.0, 30, 0.7), (7.0, 30, 1))
# Far out in a tail, the skewness decides where a threshold belongs, and it takes many runs.
_RARE, _RARE_ROUNDS = math.log(1e-6), ((14.0, 30, 2),) * 2
_CHECK, _MOST_RUNS = (2.0, 60, 1), 2000
_GENERATIONS, _STARTS = 10, 3
# Points count as different places if a coordinate differs by this share of its range.
_APART = 0.15
# Firings in one run, past which a point is too slow to try, beside those that make molecules.
_FIRINGS = 300_000
_WORST = 1e3


@dataclass(frozen=True)
class Tuning:
    """The values that were found, and for some of them `LOWER`, `UPPER` or `IDLE`."""

    values: dict[str, float]
    remarks: dict[str, str]


def free_bounds(config: Config) -> dict[str, tuple[float, float]]:
    """`receiver.free`, under chemrx's names."""
    ours = {own: name for name, own in config.receiver.names.items()}
    return {ours.get(name, name): bounds for name, bounds in config.receiver.free.items()}


def free_findings(config: Config, model: Model, decided_at: float) -> Iterator[Finding]:
    """Why the constants cannot be tuned in a configured model."""
    network, document = model.network, model.document()
    if config.receiver.design != "tuned":
        yield Finding(
            "receiver.free: only the tuned design uses it.", "Set receiver.design: tuned."
        )
        return
    yield from alike_findings(config, decided_at)
    for name, (low, high) in free_bounds(config).items():
        if name not in network.values:
            problem, mend = f"the model has no '{name}'.", suggestion(name, network.values)
        elif name in overrides_of(config):
            problem, mend = f"'{name}' is also fixed by receiver.parameters.", "Remove one."
        elif name in ("M", *inputs(config.channel)):
            problem, mend = f"the link sets '{name}'.", "Remove it."
        elif document.getModel().getAssignmentRuleByVariable(name) is not None:
            problem, mend = f"'{name}' is defined by a rule.", "Free what the rule uses."
        elif is_count(model, name) and math.floor(high) <= math.ceil(max(low, 0)):
            problem = f"'{name}' is a number of molecules, and its bounds leave no choice."
            mend = "Widen them."
        else:
            continue
        yield Finding(f"receiver.free: {problem}", mend, model.name)


_last: dict[tuple, Tuning] = {}


def tuned_constants(config: Config, model: Model, period: float | None) -> Tuning:
    """The constants with the fewest errors within the budget. Any remark is also a warning."""
    trials = Trials(config, model, period)
    # A model with no M is the same for every receptor count.
    sections = (config.receiver, config.symbols, config.stream if period else None)
    key = (model, trials.channel(0, 1), period, config.seed, repr(sections))
    if key not in _last:
        _last.clear()
        _last[key] = _Tuner(trials).tuning()
    tuning = _last[key]
    for name, remark in tuning.remarks.items():
        value, own = tuning.values[name], config.receiver.names.get(name, name)
        if remark == IDLE:
            log.warning(
                "receiver.free: %s has no effect that the runs show, within its bounds.", own
            )
        else:
            log.warning("receiver.free: %s ends %s, at %.4g. Widen that.", own, remark, value)
    return tuning


class _Tuner:
    """A survey of the bounds, differential evolution from its best, and then a `Surface`."""

    def __init__(self, trials: Trials) -> None:
        config, network = trials.config, trials.model.network
        self.trials, self.space = trials, Space(trials.model, free_bounds(config))
        self.budget = config.receiver.budget or OPEN_BUDGET
        self.seed, self.size = derive_seed(config.seed, "free"), len(self.space.names)
        self.start = self.space.point(
            {n: np.nan_to_num(network.start(n)) for n in self.space.names}
        )
        self._most = Glance(3 * self.budget + 100, _FIRINGS + 6 * self.budget)
        self._glances: dict[bytes, Glance | None] = {}
        self._faults: list[ChemrxError] = []

    def tuning(self) -> Tuning:
        names = ", ".join(self.space.names)
        log.info("Tuning %s: a survey of the bounds.", names)
        point, outcome = self._refined(self._evolved(self._surveyed()))
        remarks, point = self._remarks(point)
        if self._faults:
            problem = f"receiver.free: {len(self._faults)} of the values tried could not be run"
            log.warning("%s, and were left out. The first: %s", problem, self._faults[0])
        rate, made = math.exp(outcome.log_error), outcome.made
        log.info("Tuned: an error rate of about %.1g, for %.4g molecules.", rate, made)
        if not self.trials.config.receiver.budget and made > 0.8 * OPEN_BUDGET:
            problem = f"the circuit was held to {OPEN_BUDGET:,.0f} molecules."
            log.warning("%s Set receiver.budget for another limit.", problem)
        if rate > 0.25:
            mend = "Widen the bounds, free more constants, or decide later."
            log.warning("the tuned circuit errs in %.0f%% of its runs. %s", 100 * rate, mend)
        return Tuning(self.space.values(point), remarks)

    def _surveyed(self) -> Array:
        """The best of the start and of points that fill the bounds evenly."""
        count = 2 ** min(5 + math.ceil(self.size / 2), 8)
        even = scipy.stats.qmc.Sobol(self.size, rng=self.seed).random(count)
        points = np.vstack([self.start, self.space.low + even * (self.space.high - self.space.low)])
        losses = self._losses(points, self._runs(points, *_SURVEY), "survey")
        if losses.min() >= _WORST:
            raise self._faults[0]
        return np.asarray(points[np.argsort(losses, kind="stable")[: min(8 + 3 * self.size, 40)]])

    def _evolved(self, population: Array) -> Array:
        """Good points in different places, the best first.

        The search favours lucky points, so fresh runs put them in order.
        """
        log.info("Tuning: differential evolution of the best %d points.", len(population))
        runs = self._runs(population, *_GENERATION)
        seen: list[tuple[float, Array]] = []

        def losses(points: Array) -> Array:
            found = self._losses(points.T, runs, "evolution")
            seen.extend(zip(found, points.T.copy(), strict=True))
            return found

        differential_evolution(
            losses,
            list(zip(self.space.low, self.space.high, strict=True)),
            strategy="randtobest1bin",
            maxiter=_GENERATIONS - 1,
            tol=0,
            mutation=(0.4, 0.9),
            recombination=0.9,
            rng=self.seed,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        )
        ranked = [point for _, point in sorted(seen, key=lambda pair: pair[0])]
        points = np.array([self.start, *ranked[1:5], *self._apart(ranked, 8)])
        order = np.argsort(self._losses(points, self._runs(points, *_FINALISTS), "finalists"))
        return np.array(self._apart(points[order], _STARTS))

    def _apart(self, points: Iterable[Array], count: int) -> list[Array]:
        kept: list[Array] = []
        least = _APART * (self.space.high - self.space.low)
        for point in points:
            if len(kept) < count and all((np.abs(point - own) > least).any() for own in kept):
                kept.append(point)
        return kept

    def _round(self, surface: Surface, size: tuple[float, int, float], *labels: int) -> bool:
        """Simulate around a surface's centre. False if nothing there can be."""
        count = min((self.size + 1) * (self.size + 2) // 2 + 2, max(24, 2 * self.size))
        pairs, done = surface.pairs(count, derive_seed(self.seed, *labels)), False
        runs = self._runs(pairs.reshape(-1, self.size), *size, sharing=2)
        for number, pair in enumerate(pairs):
            outcomes = self._outcomes(pair, runs, "refinement", *labels, number)
            for point, outcome in zip(pair, outcomes, strict=True):
                if outcome:
                    surface.add(point, outcome)
                    done = True
        return done

    def _best_surface(self, starts: Array) -> Surface:
        """A few rounds from each start, and then the rest from the one that promises most."""
        surfaces = []
        for number, start in enumerate(starts):
            log.info("Tuning: a local search from start %d of %d.", number + 1, len(starts))
            surface = Surface(self.space, start, self.budget)
            for index, size in enumerate(_FIRST_ROUNDS):
                if self._round(surface, size, number, index):
                    surface.step(narrowing=False)
            surfaces.append(surface)
        if not (surface := min(surfaces, key=lambda each: each.promise)).promise < math.inf:
            raise self._unaffordable(starts[0])
        rounds = _LAST_ROUNDS + _RARE_ROUNDS * (surface.promise < _RARE)
        for index, size in enumerate(rounds):
            log.info("Tuning: refinement %d of %d.", index + 1, len(rounds))
            if self._round(surface, size, index):
                surface.step(narrowing=index >= 2)
        return surface

    def _refined(self, starts: Array) -> tuple[Array, Outcome]:
        """The surface's lowest point, held to the budget, unless the best start proves better."""
        surface, found = self._best_surface(starts), starts[0]
        aim, point = self.budget, surface.centre
        runs = self._runs([point, found], *_CHECK)
        for attempt in range(6):
            own, other = self._outcomes([point, found], runs, "check", attempt)
            # One check has few of the surface's runs, so only a gross difference counts.
            failed = other and not (own and own.log_error < 0.7 * other.log_error + 1)
            if other and failed and self._fits(other):
                return found, other
            if own and self._fits(own):
                return point, own
            aim *= 0.995 * self.budget / (own.made + 4 * own.made_error) if own else 0.5
            point = surface.point(surface.lowest(aim))
        if other and self._fits(other):
            return found, other
        raise self._unaffordable(point)

    def _remarks(self, point: Array) -> tuple[dict[str, str], Array]:
        """Each constant goes to both its bounds. One that changes nothing at all is put back."""
        remarks, point, space = {}, point.copy(), self.space
        runs = self._runs([point], 2 * _CHECK[0] / (3 * self.size), *_CHECK[1:])
        for index, name in enumerate(space.names):
            points = np.tile(point, (3, 1))
            points[1:, index] = low, high = space.low[index], space.high[index]
            own, *ends = self._outcomes(points, runs, "effects")
            place = (point[index] - low) / (high - low)
            if own and all(end and _is_alike(own, end) for end in ends):
                remarks[name] = IDLE
                if all(end and end.made == own.made and _is_same(own, end) for end in ends):
                    point[index] = self.start[index]
            elif min(place, 1 - place) * (high - low) < min(0.03, 0.02 * (high - low)):
                remarks[name] = LOWER if place < 0.5 else UPPER
        return remarks, point

    def _fits(self, outcome: Outcome) -> bool:
        return outcome.made + 3 * outcome.made_error <= self.budget

    def _unaffordable(self, point: Array) -> ChemrxError:
        if (glance := self._glance(point)) is None:
            return self._faults[-1]
        if glance.firings > self._most.firings and glance.made <= self.budget:
            return ChemrxError(
                f"receiver.free: the circuit fires over {self._most.firings:,.0f} reactions in a "
                "run, which is too slow to tune. Slow its fastest reactions."
            )
        return ChemrxError(
            f"receiver.free: no values were found within the bounds that make at most "
            f"{self.budget:g} molecules. Raise receiver.budget, or lower the bounds."
        )

    def _glance(self, point: Array) -> Glance | None:
        if (key := point.tobytes()) not in self._glances:
            self._glances[key] = None
            try:
                self._glances[key] = self.trials.glance(self.space.values(point), self._most)
            except ChemrxError as error:
                self._faults.append(error)
        return self._glances[key]

    def _excess(self, point: Array) -> float:
        """How many times too costly to simulate a point is."""
        if (glance := self._glance(point)) is None:
            return math.inf
        return max(glance.made / self._most.made, glance.firings / self._most.firings)

    def _runs(
        self,
        points: Sequence[Array] | Array,
        seconds: float,
        fewest: int,
        share: float,
        sharing: int = 0,
    ) -> int:
        """The runs of each group that so much work allows, at each of these points."""
        if given := self.trials.config.receiver.tuning_runs:
            return max(round(share * given), fewest)
        glances = filter(
            None, (self._glance(point) for point in points if self._excess(point) <= 1)
        )
        cost = sum(self.trials.cost(g.firings, sharing or len(points)) for g in glances)
        return max(int(min(seconds / (cost + 1e-9), share * _MOST_RUNS)), fewest)

    def _outcomes(
        self, points: Sequence[Array] | Array, runs: int, *labels: str | int
    ) -> list[Outcome | None]:
        """None where the circuit is far past the budget, or cannot be run."""
        tried = [index for index, point in enumerate(points) if self._excess(point) <= 1]
        try:
            values = [self.space.values(points[index]) for index in tried]
            found = self.trials.run(values, runs, "tuning", *labels) if tried else []
        except ChemrxError as error:
            if len(points) > 1:
                return [self._outcomes([point], runs, *labels)[0] for point in points]
            self._faults.append(error)
            self._glances[points[0].tobytes()] = None
            return [None]
        return list(map(dict(zip(tried, found, strict=True)).get, range(len(points))))

    def _losses(self, points: Array, runs: int, label: str) -> Array:
        losses = []
        for point, outcome in zip(points, self._outcomes(points, runs, label), strict=True):
            if outcome is None:
                losses.append(min(10 + math.log(self._excess(point)), _WORST))
                continue
            # Where a symbol is always lost the rate is flat, but how far behind it is still varies.
            behind = np.concatenate([np.minimum(g.means / g.deviations, 0) for g in outcome.groups])
            loss = outcome.log_error + 0.05 * math.log1p(np.mean(np.maximum(behind, -1e6) ** 2))
            over = max(outcome.made / self.budget, 1)
            losses.append(min(loss, 0) / over**2 + max(loss, 0) + math.log(over))
        return np.array(losses)


def _is_same(first: Outcome, second: Outcome) -> bool:
    return all(map(np.array_equal, first.leads, second.leads))


def _is_alike(first: Outcome, second: Outcome) -> bool:
    """Whether the margins' means and spreads, and the errors, agree within four standard errors."""
    for a, b, x, y in zip(first.groups, second.groups, first.leads, second.leads, strict=True):
        squares = (x - x.mean(axis=0)) ** 2 - (y - y.mean(axis=0)) ** 2
        for gaps in (x - y, squares):
            if (np.abs(gaps.mean(axis=0)) > 4 * gaps.std(axis=0) / math.sqrt(a.runs)).any():
                return False
        if abs(a.errors - b.errors) > 4 * math.sqrt(a.errors + b.errors):
            return False
    return True

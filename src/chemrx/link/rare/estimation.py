"""One error rate, from importance sampling, splitting and plain counting together.

Importance sampling estimates the errors that its tilts reach. Splitting looks for all others, and
estimates them where they matter. Counting checks both, and gives a bound that assumes nothing.
"""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from chemrx.errors import ChemrxError
from chemrx.link.rare import tasks
from chemrx.link.rare.batches import Batches
from chemrx.link.rare.guide import guide_from
from chemrx.link.rare.population import UsualCourse
from chemrx.link.rare.sampler import RareProblem
from chemrx.link.rare.splitting import Ensemble, unexplored
from chemrx.link.rare.training import SymbolFailures
from chemrx.link.rare.verdict import (
    CLOSED_FORM,
    COUNTING,
    PlainCount,
    RareEstimate,
    Reservations,
    verdict,
)
from chemrx.signals import Array
from chemrx.support.parallel import starmap

Report = Callable[[int, str], object]
"""Is told the runs so far, and the stage."""

_ATTEMPTS = 3
# Ensembles in a round of the search, and the most rounds.
_ROUND, _ROUNDS = 2, 5
# As shares of the error rate: how deep splitting looks, and what it follows up.
_DEPTH, _FOLLOWED = 1e-4, 2e-3
# Splitting's part is estimated if it is this share of the interval's half width.
_ESTIMATED = 0.25
# Plain runs, for each tilted run and each copy; the fewest of them; and those of one task.
_COUNTED, _COUNTED_A_COPY, _FEWEST_COUNTED, _COUNTED_AT_ONCE = 0.12, 0.01, 800, 250
# The cost of a tilted run beside that of its reactions, in firings.
_OVERHEAD = 8_000


@dataclass(eq=False)
class _Evidence:
    """One symbol's batches and ensembles, for one set of tilts."""

    found: SymbolFailures
    batches: list[tuple[Array, Array]] = field(default_factory=list)
    """The weighted losses of each, and the same with 0 for the runs that are not covered."""
    course: UsualCourse | None = None
    searched: list[Ensemble] = field(default_factory=list)
    measured: list[Ensemble] = field(default_factory=list)
    """Fresh ensembles, once the search has found errors that matter beyond the tilts."""
    beyond: float = 0.0
    """The search's figure for those errors."""

    @property
    def terms(self) -> Array:
        return np.array([own[bool(self.measured)] for own in self.batches])

    @property
    def ensembles(self) -> list[Ensemble]:
        return self.searched + self.measured


def estimate(problem: RareProblem, threads: int, report: Report) -> RareEstimate:
    """Train and search, and then run until the rate is as precise as the settings ask."""
    return _against_theory(problem, _Estimator(problem, threads, report).result())


def _against_theory(problem: RareProblem, sampled: RareEstimate) -> RareEstimate:
    """A closed form takes the place of a bound, and of an estimate that it contradicts."""
    if (chances := problem.detector.theory()) is None or np.isnan(chances).any():
        return sampled
    exact = float(problem.traffic.priors @ (chances[:, 0] * problem.costs[:, :-1]).sum(axis=1))
    if sampled.rate >= 0 and sampled.low / 1.3 <= exact <= sampled.high * 1.3:
        return sampled
    note = "sampling could not give this rate, so it is that of the closed form"
    figures = (exact, exact, exact, 0.0)
    return RareEstimate(sampled.runs, *figures, CLOSED_FORM, sampled.counted_bound, note)


class _Estimator:
    def __init__(self, problem: RareProblem, threads: int, report: Report) -> None:
        self._problem, self._frozen = problem, pickle.dumps(problem)
        self._settings, self._threads, self._report = problem.settings, threads, report
        self._symbols: list[_Evidence] = []
        self._attempt, self._copies, self._obstacle = 0, 0, ""

    def _each(self, task: Callable, arguments: list[tuple], stage: str) -> list:
        self._report(self._runs, stage)
        return list(starmap(task, [(self._frozen, *own) for own in arguments], self._threads))

    @property
    def _runs(self) -> int:
        return self._copies + sum(each.found.runs for each in self._symbols)

    def result(self) -> RareEstimate:
        found = self._trained()
        for self._attempt in range(_ATTEMPTS):
            rough = sum(each.chance for each in found)
            found = self._each(
                tasks.refined, [(f, rough, self._attempt) for f in found], "scouting"
            )
            self._symbols = [_Evidence(each) for each in found]
            try:
                sound = self._sampled()
            except _CannotSplit as error:
                self._obstacle, self._symbols = str(error), [_Evidence(each) for each in found]
                sound = self._sampled()
            if sound:
                break
        plain = self._counted()
        runs = self._runs + plain.losses.size
        result = verdict(self._batches(), self._reservations(), plain, runs, self._settings)
        if self._obstacle:
            return result.noting(f"splitting could not check this, since {self._obstacle}")
        fast = {name for each in self._symbols if each.course for name in each.course.unresolved}
        if fast and result.method != COUNTING:
            names = ", ".join(sorted(fast))
            return result.noting(f"splitting is too coarse in time to find a switch in {names}")
        return result

    def _trained(self) -> list[SymbolFailures]:
        symbols = [(sent,) for sent in range(len(self._problem.traffic.emissions))]
        # The two closest symbols say how far it is worth following the others.
        ordered = sorted(self._each(tasks.surveyed, symbols, "training"), key=lambda own: own[2])
        found: list[SymbolFailures] = []
        for some in (ordered[:2], ordered[2:]):
            rate = sum(each.chance for each in found)
            found += self._each(tasks.trained, [(*own[:2], rate) for own in some], "training")
        return sorted(found, key=lambda each: each.sent)

    def _sampled(self) -> bool:
        """Make the batches and ensembles. False says that the tilts had better be fitted again."""
        symbols, settings = self._symbols, self._settings
        wanted = [2 * bool(each.found.modes) for each in symbols]
        self._extend(wanted + [0] * len(symbols))
        self._search()
        least = _ESTIMATED * settings.precision * self._rough()
        wanted += [2 * _ROUND * (each.beyond > least) for each in symbols]
        while True:
            self._extend(wanted)
            batches, size = self._batches(), sum(each.terms.size for each in symbols)
            poor = size > 10_000 and (batches.heavy or batches.effective_runs < size / 200)
            early = self._attempt < _ATTEMPTS - 1 and self._runs < settings.runs / 3
            if poor and early and not any(each.measured for each in symbols):
                return False
            following = batches.wanted(
                settings.precision, settings.runs - self._runs, *self._costs()
            )
            if following == wanted:
                return True
            wanted = following

    def _costs(self) -> tuple[Array, Array]:
        """By part: the runs of one batch or ensemble, and its cost."""
        runs, costs = np.ones((2, 2, len(self._symbols)))
        for sent, each in enumerate(self._symbols):
            runs[0, sent] = max(tasks.batch_size(each.found), each.found.depth)
            costs[0, sent] = runs[0, sent] * _OVERHEAD
            if course := each.course:
                costs[0, sent] += runs[0, sent] * course.work / 3
                runs[1, sent], costs[1, sent] = course.copies, course.copies * course.work
        return runs.ravel(), costs.ravel()

    def _batches(self) -> Batches:
        ensembles = (np.array([own.beyond for own in each.measured]) for each in self._symbols)
        return Batches(tuple(each.terms for each in self._symbols), tuple(ensembles))

    def _rough(self) -> float:
        """The sum of the symbols' error rates, as far as it is known."""
        unmeasured = sum(each.beyond for each in self._symbols if not each.measured)
        return self._batches().total + unmeasured

    def _extend(self, wanted: list[int]) -> None:
        """Bring the batches of each symbol, and then its measured ensembles, up to these counts."""
        symbols = self._symbols
        jobs = [
            (e, i) for e, n in zip(symbols, wanted, strict=False) for i in range(len(e.batches), n)
        ]
        arguments = [(each.found, self._attempt, index) for each, index in jobs]
        for (each, _), own in zip(
            jobs, self._each(tasks.batch, arguments, "estimating"), strict=True
        ):
            each.batches.append(own)
            each.found.runs += max(own[0].size, each.found.depth)
        lacking = {
            e: n - len(e.measured) for e, n in zip(symbols, wanted[len(symbols) :], strict=True)
        }
        for each, ensemble in self._split(lacking):
            each.measured.append(ensemble)

    def _search(self) -> None:
        """Look for errors beyond the tilts, and follow them until the figure for them settles."""
        followed = [e for e in self._symbols if not (e.found.certain or e.found.transparent)]
        if self._obstacle or not followed:
            return
        courses = self._splitting(tasks.course, [(each.found,) for each in followed])
        for each, course in zip(followed, courses, strict=True):
            each.course = course
        for number in range(_ROUNDS):
            for each, ensemble in self._split(dict.fromkeys(followed, _ROUND)):
                each.searched.append(ensemble)
            before = {each: each.beyond for each in followed}
            for each in followed:
                # The first round is not guided, and may well be far out either way.
                own = each.searched[_ROUND * bool(number and before[each]) :]
                each.beyond = float(np.mean([ensemble.beyond for ensemble in own]))
            rough = self._rough()
            followed = [each for each in followed if self._is_open(each, before[each], rough)]
            if self._runs > self._settings.runs / 2:
                break

    def _is_open(self, each: _Evidence, before: float, rough: float) -> bool:
        """Whether a symbol's search needs another round."""
        last = [ensemble.beyond for ensemble in each.searched[-_ROUND:]]
        if not each.beyond:
            stalled = each.found.doubts.get("stalled", 0.0)
            return min(stalled, unexplored(each.searched) if rough else 1) > _DEPTH * 10 * rough
        if max(last) < _FOLLOWED * rough:
            return False
        slight = each.beyond < _ESTIMATED * self._settings.precision * rough
        return not before or not (slight or max(last) < 3 * min(last))

    def _split(self, counts: dict[_Evidence, int]) -> list[tuple[_Evidence, Ensemble]]:
        """So many more ensembles of each symbol, guided by those that it has."""
        owners, arguments = [], []
        for each, count in counts.items():
            if count > 0 and each.course:
                least = max(_DEPTH * self._rough(), self._settings.floor / 100)
                guide = guide_from([own.ancestry for own in each.ensembles if own.ancestry])
                known = (each.found, each.course, least, guide, self._attempt)
                arguments += [(*known, len(each.ensembles) + index) for index in range(count)]
                owners += [each] * count
                self._copies += count * each.course.copies
        return list(zip(owners, self._splitting(tasks.ensemble, arguments), strict=True))

    def _splitting(self, task: Callable, arguments: list[tuple]) -> list:
        try:
            return self._each(task, arguments, "splitting")
        except ChemrxError as error:
            raise _CannotSplit(str(error).rstrip(".")) from None

    def _counted(self) -> PlainCount:
        problem, symbols = self._problem, len(self._symbols)
        share = _COUNTED * (self._runs - self._copies) + _COUNTED_A_COPY * self._copies
        each = max(share, _FEWEST_COUNTED) / symbols
        parts = math.ceil(each / problem.traffic.depth(_COUNTED_AT_ONCE))
        jobs = [(sent, math.ceil(each / parts), i) for sent in range(symbols) for i in range(parts)]
        losses, costs = (
            self._each(tasks.counted, jobs, "counting"),
            problem.costs[problem.costs > 0],
        )
        weights = problem.traffic.priors * symbols
        dearest = costs.max() * (1 + problem.traffic.window.after + problem.detector.lookback)
        ends = (costs.min() * weights.min(), dearest * weights.max())
        return PlainCount(np.concatenate(losses), *map(float, ends))

    def _reservations(self) -> Reservations:
        doubts, slight, covered, rough = dict[tuple[str, int], float](), 0.0, 0.0, self._rough()
        for each in self._symbols:
            own, ensembles = dict(each.found.doubts), each.ensembles
            if ensembles:
                own["lost"] = float(np.mean([ensemble.lost for ensemble in ensembles]))
                chances = [ensemble.covered for ensemble in ensembles]
                covered += float(np.quantile(chances, 0.25, method="lower"))
                # Splitting does not need the margin that training stalled on.
                if each.beyond:
                    own["stalled"] = 0.0
                elif rough:
                    own["stalled"] = min(own.get("stalled", 0.0), unexplored(ensembles))
            if each.measured and np.mean([e.beyond for e in each.measured]) < each.beyond / 10:
                own["unrepeated"] = each.beyond
            slight += each.beyond * (not each.measured)
            doubts |= {(reason, each.found.sent): chance for reason, chance in own.items()}
        return Reservations(doubts, slight, covered)


class _CannotSplit(Exception):
    """Why the copies of a run cannot be kept."""

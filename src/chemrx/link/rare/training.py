"""Find the ways in which one symbol fails, by following its margin down to an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from chemrx.detection.base import Counts
from chemrx.link.rare.pool import Edit, Pool
from chemrx.link.rare.tilts import Runs, Tilt, effective, fitted
from chemrx.link.rare.trial import Bench
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

ROUND, _ELITE, _ROUNDS, _PATIENCE, _DESCENT = 300, 0.15, 60, 3, 12
# Numbers in one pool, and the variance that it may add to a round's estimate, in its logarithm.
_CELLS, _LUCK = 3e7, 1.0
_COPIES, _FEWEST_COPIES, _WORK = 100, 20, 1e8
# A rival is followed while it may be this share of the error rate.
_NEGLIGIBLE = 1e-4

Known = Callable[[Runs, Counts], bool]
"""Whether some of the runs are on a way that is already known."""


@dataclass(eq=False)
class Way:
    """One way to fail."""

    tilt: Tilt
    chance: float
    """Roughly."""


@dataclass(eq=False)
class Findings:
    """What is known of one symbol's errors."""

    sent: int
    copies: int
    ways: list[Way] = field(default_factory=list)
    runs: int = 0
    ceiling: float = 0.0
    """A bound on the chance of errors that were approached and never reached."""
    plain: tuple[int, int] = (0, 0)
    """Errors and runs, with no tilt."""
    doubt: str = ""
    """Why there is a `ceiling`."""

    @property
    def chance(self) -> float:
        """Roughly the symbol's error rate."""
        return sum(way.chance for way in self.ways)

    def bound(self, ceiling: float, doubt: str) -> None:
        """Note errors that cannot be estimated."""
        self.doubt = doubt if ceiling > self.ceiling else self.doubt
        self.ceiling += ceiling


class Trainer:
    """Makes one symbol's rounds of runs, on a pool that grows as the tilts need it to."""

    def __init__(self, bench: Bench, found: Findings, stage: str) -> None:
        self.bench, self.found = bench, found
        self._seed, self._rounds = derive_seed(bench.trial.seed, stage, found.sent), 0
        self.pool = Pool(bench.traffic, found.sent, found.copies, self._seed)
        self._most_copies = min(
            bench.trial.settings.runs / 40, _WORK / max(bench.traffic.work(), 1)
        )
        self.untilted = bench.untilted(self.pool)
        self.round = ROUND * (1 + min(int(bench.biasable.sum()) // 40, 2))

    def run(self, tilts: Sequence[Tilt], counts: Sequence[int], edit: Edit | None = None) -> Runs:
        """A round."""
        self._rounds += 1
        self.found.runs += sum(counts)
        seed = derive_seed(self._seed, self._rounds)
        return self.bench.run(self.pool, tilts, counts, seed, edit=edit)

    def copies(self, factor: float) -> int:
        """So many times the pool's, as far as memory allows."""
        most = min(self.pool.copies * _CELLS / max(self.pool.cells, 1), self._most_copies)
        return int(max(min(max(self.pool.copies * factor, _COPIES / 2), most), _FEWEST_COPIES))

    def fit(self, runs: Runs, log_weights: Array, last: Tilt, evenness: float) -> Tilt:
        """The `fitted` tilt. A larger pool is drawn if this one is too thin for it."""
        tilt = fitted(runs, log_weights, self.pool, last, evenness)
        luck = self.pool.luck(tilt.theta)[0] / _LUCK
        if luck > 1 and (copies := self.copies(2 * luck)) > 1.5 * self.pool.copies:
            self.found.copies, seed = copies, derive_seed(self._seed, "pool", self._rounds)
            self.pool = Pool(self.bench.traffic, self.found.sent, copies, seed)
        return tilt

    def climb(
        self,
        tilt: Tilt,
        rival: int | None,
        least: float,
        runs: Runs | None = None,
        known: Known | None = None,
    ) -> Way | float:
        """From a tilt to a way to fail, or else to the chance of coming as close as it has.

        It gives up below the chance `least`, and on reaching runs that are `known`.
        """
        size, lowest, idle, chance = self.round // (2 if known else 1), np.inf, 0, 1.0
        for step in range(1, _ROUNDS):
            runs = runs or self.run([tilt], [size * (1 + idle)])
            margins = runs.margin if rival is None else runs.margins[:, rival]
            level, failed = float(np.quantile(margins, _ELITE, method="lower")), margins < 0
            elite = failed if level < 0 else margins <= level
            if level > 0 and elite.mean() > 3 * _ELITE:
                # On a plateau, only the runs that have left it show the way.
                elite = margins < level
            idle, lowest = idle + 1 if level >= lowest else 0, min(lowest, level)
            if idle >= _PATIENCE and failed.any():
                elite = failed
            if not elite.any():
                if idle:
                    break
                runs = None
                continue
            logs = np.where(elite, runs.log_weights, -np.inf)
            chance = math.exp(logsumexp(logs) - math.log(elite.size))
            if known and known(runs, np.flatnonzero(elite)):
                return 0.0
            tilt = self.fit(runs, logs, tilt, 0.4)
            if failed[elite].all() and (elite.sum() >= 15 or idle >= _PATIENCE):
                return self._descend(Way(tilt, chance), logs, rival, known)
            if idle >= _PATIENCE or chance < least:
                break
            # Far from any error, a round's step can be twice as long.
            if not idle and level > 3 * margins.std():
                tilt = tilt.stretched(1 + 1 / (2 * step - 1))
            runs = None
        return chance

    def _descend(
        self, way: Way, logs: Array, rival: int | None, known: Known | None
    ) -> Way | float:
        """Errors that a tilt has forced may be far from the likeliest. Their weights lead there."""
        for _ in range(_DESCENT):
            if effective(np.exp(logs - logs.max())) > 0.1 * np.isfinite(logs).sum():
                break
            runs = self.run([way.tilt], [self.round])
            failed = (runs.margin if rival is None else runs.margins[:, rival]) < 0
            if not failed.any():
                break
            if known and known(runs, np.flatnonzero(failed)):
                return 0.0
            logs = np.where(failed, runs.log_weights, -np.inf)
            way = Way(self.fit(runs, logs, way.tilt, 0.25), float((runs.terms * failed).mean()))
        return way

    def refine(self, size: int) -> Runs:
        """Fit each way again to the errors that are its own, and weigh it by them."""
        ways = self.found.ways
        counts = allotted(np.array([way.chance for way in ways]), size)
        runs = self.run([way.tilt for way in ways], counts)
        favours = runs.favours([way.tilt for way in ways], self.pool) + np.log(counts)
        own = favours - logsumexp(favours, axis=1, keepdims=True)
        for way, shares in zip(ways, own.T, strict=True):
            taken = (runs.losses > 0) & (shares > -3)
            logs = np.where(taken, runs.log_weights + shares, -np.inf)
            way.chance = float(runs.terms @ np.exp(shares)) / len(shares)
            if taken.sum() >= 20:
                way.tilt = self.fit(runs, logs, way.tilt, 0.15)
        return runs


def allotted(chances: Array, runs: int) -> list[int]:
    """Runs for each way: mostly by its chance, and some whatever that is."""
    shares = 0.8 * chances / (chances.sum() or 1) + 0.2 / chances.size
    return [max(int(share * runs), 2) for share in (shares / shares.sum()).tolist()]


def survey(bench: Bench, sent: int) -> tuple[Findings, Runs, float]:
    """Plain runs of a symbol, and by how many deviations its closest rival lies behind."""
    copies = int(np.clip(_CELLS / 2 / max(bench.traffic.work(), 1), _FEWEST_COPIES, _COPIES))
    trainer = Trainer(bench, found := Findings(sent, copies), "survey")
    plain = trainer.run([trainer.untilted], [trainer.round])
    found.plain = int((plain.losses > 0).sum()), plain.losses.size
    return found, plain, min(_distances(plain, sent).values())


def train(bench: Bench, found: Findings, plain: Runs, rate: float) -> Findings:
    """Follow the margin over each rival that may matter to an error rate of at least so much."""
    trainer, distances = Trainer(bench, found, "training"), _distances(plain, found.sent)
    rivals = sorted(distances, key=distances.__getitem__)
    for rank, rival in enumerate(rivals):
        # Far rivals are reached past near ones. Scouting looks for any that are not.
        if rank and not distances[rival] < (2.5 if rank == 1 else 1.3) * max(
            distances[rivals[0]], 2
        ):
            break
        least = max(_NEGLIGIBLE * max(found.chance, rate), bench.trial.settings.floor / 100)
        way = trainer.climb(trainer.untilted, rival, least, plain)
        if isinstance(way, Way):
            found.ways.append(way)
        elif way < least or not rank:
            found.bound(way, "far" if way < least else "stalled")
    return found


def _distances(plain: Runs, sent: int) -> dict[int, float]:
    own = {rival: margins for rival, margins in enumerate(plain.margins.T) if rival != sent}
    return {rival: float(np.median(m)) / (float(m.std()) or 1e-100) for rival, m in own.items()}

"""The cross-entropy method: follow a symbol's margin down to an error, for each way to fail."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from chemrx.detection.base import Counts
from chemrx.link.rare.coverage import Coverage
from chemrx.link.rare.pool import Edit, Pool
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.link.rare.tilts import Runs, Tilt, effective, fitted
from chemrx.link.rare.traffic import CELLS, LEAST_DEPTH
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

ROUND, _ELITE, _ROUNDS, _PATIENCE, _DESCENT = 300, 0.15, 60, 3, 12
# The variance that a pool may add to a round's estimate, in its logarithm.
_POOL_VARIANCE = 1.0
_POOL_DEPTH, _WORK = 100, 1e8
# A rival is followed while it may be this share of the error rate.
_NEGLIGIBLE = 1e-4

Known = Callable[[Runs, Counts], bool]
"""Whether some of the runs are on a way that is already known."""


@dataclass(eq=False)
class FailureMode:
    """One way to fail."""

    tilt: Tilt
    chance: float
    """A rough estimate of its chance."""


@dataclass(eq=False)
class SymbolFailures:
    """What is known of one symbol's errors."""

    sent: int
    depth: int
    modes: list[FailureMode] = field(default_factory=list)
    runs: int = 0
    doubts: dict[str, float] = field(default_factory=dict)
    """By reason: roughly the chance of errors that could not be estimated."""
    certain: bool = False
    """Whether the network's form proves that the symbol cannot err."""
    transparent: bool = False
    """Whether the margin shows every way to fail, so that splitting has nothing to find."""
    coverage: Coverage | None = None
    """What the final tilts reach."""

    @property
    def chance(self) -> float:
        """Roughly the symbol's error rate."""
        return sum(mode.chance for mode in self.modes)

    def bound(self, ceiling: float, doubt: str) -> None:
        """Note errors that cannot be estimated."""
        self.doubts[doubt] = self.doubts.get(doubt, 0.0) + ceiling


class Trainer:
    """Makes one symbol's rounds of runs, on a pool that grows as the tilts need it to."""

    def __init__(self, sampler: TiltedSampler, found: SymbolFailures, stage: str) -> None:
        self.sampler, self.found = sampler, found
        self._seed, self._rounds = derive_seed(sampler.problem.seed, stage, found.sent), 0
        self.pool = Pool(sampler.traffic, found.sent, found.depth, self._seed)
        self._most_depth = min(
            sampler.problem.settings.runs / 40, _WORK / max(sampler.traffic.work(), 1)
        )
        self.untilted = sampler.untilted(self.pool)
        self.round = ROUND * (1 + min(int(sampler.biasable.sum()) // 40, 2))

    def run(self, tilts: Sequence[Tilt], counts: Sequence[int], edit: Edit | None = None) -> Runs:
        """One round of runs, so many under each tilt."""
        self._rounds += 1
        self.found.runs += sum(counts)
        seed = derive_seed(self._seed, self._rounds)
        return self.sampler.run(self.pool, tilts, counts, seed, edit=edit)

    def depth(self, factor: float) -> int:
        """So many times the pool's depth, as far as memory allows."""
        most = min(self.pool.depth * CELLS / max(self.pool.cells, 1), self._most_depth)
        return int(max(min(max(self.pool.depth * factor, _POOL_DEPTH / 2), most), LEAST_DEPTH))

    def fit(self, runs: Runs, log_weights: Array, last: Tilt, evenness: float) -> Tilt:
        """The `fitted` tilt. A larger pool is drawn if this one is too thin for it."""
        tilt = fitted(runs, log_weights, self.pool, last, evenness)
        excess = self.pool.added_variance(tilt.theta)[0] / _POOL_VARIANCE
        if excess > 1 and (depth := self.depth(2 * excess)) > 1.5 * self.pool.depth:
            self.found.depth, seed = depth, derive_seed(self._seed, "pool", self._rounds)
            self.pool = Pool(self.sampler.traffic, self.found.sent, depth, seed)
        return tilt

    def climb(
        self,
        tilt: Tilt,
        rival: int | None,
        least: float,
        runs: Runs | None = None,
        known: Known | None = None,
    ) -> FailureMode | float:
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
                return self.descend(FailureMode(tilt, chance), logs, rival, known)
            if idle >= _PATIENCE or chance < least:
                break
            # Far from any error, a round's step can be twice as long.
            if not idle and level > 3 * margins.std():
                tilt = tilt.stretched(1 + 1 / (2 * step - 1))
            runs = None
        return chance

    def descend(
        self, mode: FailureMode, logs: Array, rival: int | None, known: Known | None
    ) -> FailureMode | float:
        """Errors that a tilt has forced may be far from the likeliest. Their weights lead there."""
        for _ in range(_DESCENT):
            if effective(np.exp(logs - logs.max())) > 0.1 * np.isfinite(logs).sum():
                break
            runs = self.run([mode.tilt], [self.round])
            failed = (runs.margin if rival is None else runs.margins[:, rival]) < 0
            if not failed.any():
                break
            if known and known(runs, np.flatnonzero(failed)):
                return 0.0
            logs = np.where(failed, runs.log_weights, -np.inf)
            mode = FailureMode(
                self.fit(runs, logs, mode.tilt, 0.25), float((runs.terms * failed).mean())
            )
        return mode

    def refine(self, size: int) -> Runs:
        """Fit each way again to the errors that are its own, and weigh it by them."""
        modes = self.found.modes
        counts = allotted(np.array([mode.chance for mode in modes]), size)
        runs = self.run([mode.tilt for mode in modes], counts)
        ratios = runs.log_ratios([mode.tilt for mode in modes], self.pool) + np.log(counts)
        own = ratios - logsumexp(ratios, axis=1, keepdims=True)
        for mode, shares in zip(modes, own.T, strict=True):
            taken = (runs.losses > 0) & (shares > -3)
            logs = np.where(taken, runs.log_weights + shares, -np.inf)
            mode.chance = float(runs.terms @ np.exp(shares)) / len(shares)
            if taken.sum() >= 20:
                mode.tilt = self.fit(runs, logs, mode.tilt, 0.15)
        return runs


def allotted(chances: Array, runs: int) -> list[int]:
    """Runs for each mode: mostly by its chance, and some whatever that is."""
    shares = 0.8 * chances / (chances.sum() or 1) + 0.2 / chances.size
    return [max(int(share * runs), 2) for share in (shares / shares.sum()).tolist()]


def survey(sampler: TiltedSampler, sent: int) -> tuple[SymbolFailures, Runs, float]:
    """Plain runs of a symbol, and by how many deviations its closest rival lies behind."""
    depth = sampler.traffic.depth(_POOL_DEPTH)
    trainer = Trainer(sampler, found := SymbolFailures(sent, depth), "survey")
    plain = trainer.run([trainer.untilted], [trainer.round])
    # Where nothing that is read can change, every run ends as these did.
    alike = not (sampler.detector.counts or sampler.traffic.normals)
    fixed = alike and not sampler.influence(sent).variables
    found.certain = not plain.losses.any() if fixed else sampler.cannot_err(sent)
    # With few molecules, a short rush of them at any time may be what causes the errors.
    many = trainer.pool.dense or sampler.detector.counts
    found.transparent = fixed or (many and sampler.hides_nothing(sent))
    return found, plain, np.inf if found.certain else min(_distances(plain, sent).values())


def train(
    sampler: TiltedSampler, found: SymbolFailures, plain: Runs, rate: float
) -> SymbolFailures:
    """Follow the margin over each rival that may matter to an error rate of at least so much."""
    if found.certain:
        return found
    trainer, distances = Trainer(sampler, found, "training"), _distances(plain, found.sent)
    rivals = sorted(distances, key=distances.__getitem__)
    for rank, rival in enumerate(rivals):
        # Far rivals are reached past near ones. Scouting looks for any that are not.
        if rank and not distances[rival] < (2.5 if rank == 1 else 1.3) * max(
            distances[rivals[0]], 2
        ):
            break
        least = max(_NEGLIGIBLE * max(found.chance, rate), sampler.problem.settings.floor / 100)
        mode = trainer.climb(trainer.untilted, rival, least, plain)
        if isinstance(mode, FailureMode):
            found.modes.append(mode)
        elif mode < least or not rank:
            found.bound(mode, "far" if mode < least else "stalled")
    return found


def _distances(plain: Runs, sent: int) -> dict[int, float]:
    own = {rival: margins for rival, margins in enumerate(plain.margins.T) if rival != sent}
    return {rival: float(np.median(m)) / (float(m.std()) or 1e-100) for rival, m in own.items()}

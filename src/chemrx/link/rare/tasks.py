"""The pieces of one estimate that a worker can make by itself, from a pickled problem."""

import numpy as np

from chemrx.link.rare.coverage import COVERED
from chemrx.link.rare.guide import Guide
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.population import UsualCourse
from chemrx.link.rare.sampler import sampler_for
from chemrx.link.rare.scouting import scout
from chemrx.link.rare.splitting import Ensemble, Splitter
from chemrx.link.rare.tilts import Runs, Tilt, effective
from chemrx.link.rare.training import SymbolFailures, Trainer, allotted, survey, train
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# The variance that a pool may add to a batch's logarithm: in all, and after the control variates.
_POOL_VARIANCE, _RESIDUAL_VARIANCE = 0.25, 0.02
# The share of runs at half and at 1.25 times a tilt, and with none, for what lies beside it.
_MILD, _STRONG, _PLAIN = 0.04, 0.04, 0.02


def surveyed(frozen: bytes, sent: int) -> tuple[SymbolFailures, Runs, float]:
    """The `survey` of one symbol."""
    return survey(sampler_for(frozen), sent)


def trained(frozen: bytes, found: SymbolFailures, plain: Runs, rate: float) -> SymbolFailures:
    """The failure modes that `train` finds."""
    return train(sampler_for(frozen), found, plain, rate)


def refined(frozen: bytes, found: SymbolFailures, rough: float, attempt: int) -> SymbolFailures:
    """Scout, fit the tilts once more on many errors, and size the pools to them."""
    if found.certain:
        return found
    trainer = Trainer(sampler := sampler_for(frozen), found, f"scouting {attempt}")
    if not attempt:
        scout(trainer, rough)
    if max(rough, found.chance) < sampler.problem.settings.floor / 100:
        found.bound(found.chance, "far")
        found.modes = []
    tilts, counts = list[Tilt](), list[int]()
    if found.modes:
        others = max(rough - found.chance, 0)
        _refine(trainer, found.chance > rough / 300, attempt)
        rough = others + found.chance
        tilts, counts = _mixture(found, trainer.untilted, 10_000)
    shares = np.array(counts) / 10_000
    found.coverage = sampler.coverage(trainer.pool, tilts, shares, COVERED * rough)
    return found


def _refine(trainer: Trainer, major: bool, attempt: int) -> None:
    found = trainer.found
    for rounds in (2, 3) if major else (1,):
        runs = trainer.refine(rounds * trainer.round * 3**attempt + 100 * (len(found.modes) - 1))
        if effective(runs.terms) > 50 * len(found.modes):
            break
    found.modes = [mode for mode in found.modes if mode.chance >= 1e-4 * found.chance]
    total, left = np.max([trainer.pool.added_variance(m.tilt.theta) for m in found.modes], axis=0)
    needed = max(total / _POOL_VARIANCE, left / _RESIDUAL_VARIANCE) if major else total
    found.depth = trainer.depth(needed)
    if major and left * trainer.pool.depth / found.depth > 10 * _RESIDUAL_VARIANCE:
        found.bound(found.chance, "faint")


def _mixture(found: SymbolFailures, untilted: Tilt, size: int) -> tuple[list[Tilt], list[int]]:
    """The tilts of so many final runs, and the runs of each."""
    tilts, counts = [untilted], [int(_PLAIN * size)]
    chances = np.array([mode.chance for mode in found.modes])
    for mode, count in zip(found.modes, allotted(chances, size - counts[0]), strict=True):
        beside = [int(_MILD * count), int(_STRONG * count)]
        tilts += [mode.tilt, mode.tilt.scaled(0.5), mode.tilt.scaled(1.25)]
        counts += [count - sum(beside), *beside]
    return tilts, counts


def batch_size(found: SymbolFailures) -> int:
    """The runs of a batch, which should repay its pool."""
    return min(max(2 * found.depth, 100), 2_000)


def batch(frozen: bytes, found: SymbolFailures, attempt: int, index: int) -> tuple[Array, Array]:
    """Each run's weighted loss, and the same with 0 for the runs that are not covered."""
    sampler = sampler_for(frozen)
    seed = derive_seed(sampler.problem.seed, "estimate", found.sent, attempt, index)
    pool = Pool(sampler.traffic, found.sent, found.depth, seed)
    mixture = _mixture(found, sampler.untilted(pool), batch_size(found))
    runs = sampler.run(pool, *mixture, derive_seed(seed, "runs"), final=True)
    assert found.coverage
    scores = found.coverage.scores(runs.features, runs.firings, runs.integrals)
    return runs.terms, runs.terms * found.coverage.covers(scores)


def course(frozen: bytes, found: SymbolFailures) -> UsualCourse:
    """The usual course of one symbol's runs."""
    sampler = sampler_for(frozen)
    assert found.coverage
    seed = derive_seed(sampler.problem.seed, "course", found.sent)
    return Splitter(sampler, found.sent).course(found.coverage, seed)


def ensemble(
    frozen: bytes,
    found: SymbolFailures,
    usual: UsualCourse,
    least: float,
    guide: Guide | None,
    attempt: int,
    index: int,
) -> Ensemble:
    """One ensemble of copies."""
    sampler = sampler_for(frozen)
    assert found.coverage
    seed = derive_seed(sampler.problem.seed, "ensemble", found.sent, attempt, index)
    return Splitter(sampler, found.sent).ensemble(usual, found.coverage, least, guide, seed)


def counted(frozen: bytes, sent: int, runs: int, index: int) -> Array:
    """The losses of so many plain runs."""
    sampler = sampler_for(frozen)
    return sampler.counted(sent, runs, derive_seed(sampler.problem.seed, "counted", sent, index))

"""Guard against errors by single molecules that are too unlikely to be in a pool.

The exact means say when a molecule is that unlikely to come, or to stay away. Runs are made with
such molecules put in or left out by hand. What that does to the margin bounds the errors that no
tilt could find.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri

from chemrx.channel.emissions import releases_of
from chemrx.link.rare.pool import Edit
from chemrx.link.rare.portions import DEPARTURE, FIRST, TICKS, Keys
from chemrx.link.rare.tilts import Runs
from chemrx.link.rare.training import Trainer
from chemrx.signals import Array

# Molecules are too unlikely with fewer than so many in a pool, and in a run.
_IN_POOL, _IN_RUN = 20.0, 0.01
_RUNS, _COUNTS, _ERRORS, _FORESEEN = 8, (1, 2, 3, 5, 8), 4.0, 10.0
# The first arrivals are looked for in half octaves of the period.
_EARLY = 2.0 ** -np.arange(4.5, 20, 0.5)

Change = Callable[[int, Keys], Keys]


def stray_risk(trainer: Trainer, plain: Runs, least: float) -> float:
    """Roughly the chance of an error by such molecules. Those less likely than `least` are left."""
    risk, rate = 0.0, max(trainer.found.chance, least)
    if not np.median(plain.margin) > 0 or trainer.sampler.traffic.channel.medium.is_fixed:
        return 0.0
    for kind in range(len(trainer.sampler.traffic.channel.parts)):
        columns = trainer.pool.columns(kind)
        for mean, change, features in (
            *_unlikely_arrivals(trainer, kind),
            *_unlikely_absences(trainer, kind),
        ):
            for fewer, count in zip((0, *_COUNTS), _COUNTS, strict=False):
                if (chance := mean ** (fewer + 1) / math.factorial(fewer + 1)) < least:
                    break
                edit, effect = Edit(kind, partial(change, count)), 1.0
                # Of so many tests one may stand out by chance, so any that does is repeated.
                for _ in range(2):
                    if effect:
                        margins = trainer.run([trainer.untilted], [_RUNS], edit).margin
                        effect = min(effect, _effect(margins, plain.margin, rate))
                # What a known way's tilt foresees is allowed for, through the exact means.
                foreseen = sum(
                    mode.chance
                    * math.exp(min(count * float(mode.tilt.theta[columns] @ features), 200))
                    for mode in trainer.found.modes
                )
                risk += chance * effect * (effect > _FORESEEN * foreseen)
    return risk


def _effect(margins: Array, plain: Array, rate: float) -> float:
    """What an edit adds to an error rate: by its errors or margins, if beyond chance."""
    errors, usual, rate = int((margins < 0).sum()), plain.mean(), min(rate, 0.5)
    counted = errors and bdtrc(errors - 1, margins.size, rate) < ndtr(-_ERRORS)
    moved = usual - margins.mean() > _ERRORS * plain.std() / math.sqrt(margins.size)
    guessed = ndtr(ndtri(rate) * margins.mean() / usual) if moved else 0.0
    return float(max(counted * errors / margins.size - rate, guessed - rate, 0))


def _unlikely_arrivals(trainer: Trainer, kind: int) -> Iterator[tuple[float, Change, Array]]:
    """Where molecules are too unlikely: their mean, how to add some, and one's features."""
    traffic, pool = trainer.sampler.traffic, trainer.pool
    window, part = traffic.window, traffic.channel.parts[kind]
    early = (window.before + _EARLY) * window.period if not window.samples else []
    edges = np.unique(np.concatenate([[0], early, window.ends]))
    visit = pool.visit or window.period / 1000
    means, drawn = np.zeros((2, edges.size - 1))
    for boost, levels, areas in traffic.profiles(kind, pool.sent, edges):
        if part.medium.holds:
            own = np.maximum(np.diff(levels), 0) + levels[:-1] * (not part.keeps_molecules)
        else:
            own = levels[1:] + (0 if window.samples else np.diff(areas) / visit)
        means, drawn = means + own, drawn + own * boost * pool.depth
    for index in np.flatnonzero((means < _IN_RUN) & (drawn < _IN_POOL) & (means > 0)):
        start, end = edges[index : index + 2]
        if part.medium.holds:
            times = (start + (end - start) / 100, np.inf)
        elif window.samples:
            times = ((start + end) / 2, end + (end - start) / 2)
        else:
            times = (start, start + 3 * visit)
        inside = (window.ends >= times[0]) & (window.ends < times[1])
        features = window.summed(inside, np.diff(np.clip(np.append(0, window.ends), *times)))
        yield float(means[index]), partial(_added, np.array(times) / window.span), features


def _unlikely_absences(trainer: Trainer, kind: int) -> Iterator[tuple[float, Change, Array]]:
    """The same for molecules that stay away, where all of a release is too likely to come."""
    traffic, pool = trainer.sampler.traffic, trainer.pool
    own = traffic.channel.routed(traffic.emissions[pool.sent])[kind]
    released, response = releases_of(own)[:, 1].sum(), traffic.channel.parts[kind].responses[0]
    missing = released * (
        1 - float(response.to_release([traffic.window.period + response.delay])[0])
    )
    if 0 < missing < _IN_RUN and missing * pool.depth * traffic.boost(released) < _IN_POOL:
        yield missing, _removed, np.zeros(traffic.window.width)


def _added(shares: Array, count: int, changes: Keys) -> Keys:
    ticks = np.maximum(shares[shares < 1] * TICKS, 1).astype(np.uint32) << 2
    marks = np.array([FIRST, DEPARTURE], dtype=np.uint32)[: ticks.size]
    return np.append(changes, np.tile(ticks | marks, count))


def _removed(count: int, changes: Keys) -> Keys:
    molecules = (changes & FIRST).cumsum()
    return changes[molecules <= molecules.max(initial=0) - float(count)]

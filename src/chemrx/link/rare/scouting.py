"""Look for ways in which the input or an unusual receiver fails that training has missed.

A scout tilts the input in one direction, as far as would still matter to the error rate. If that
brings runs closer to an error than the known modes explain, the cross-entropy method follows it up.
Hidden ways in which a circuit's own reactions fail are left to splitting.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.detection.base import Counts
from chemrx.errors import ChemrxError
from chemrx.link.rare.coverage import COVERED
from chemrx.link.rare.strays import stray_risk
from chemrx.link.rare.tilts import Runs, Tilt, fitted
from chemrx.link.rare.training import FailureMode, Trainer
from chemrx.signals import Array

# Ways are sought down to this share of the error rate.
_DEPTH = 1e-3
_EACH, _PLAIN = 8, 100
# Scouts that are followed up, and the share of the way to an error by which one must stand out.
_FOLLOWED, _UNEXPLAINED = 8, 0.25
# In deviations of a draw: how far past what matters alone it is pushed, since other unlikely things
# may join it, and how closely its first errors are found.
_BEYOND, _RESOLUTION = 1.5, 1.5


class _Scout(NamedTuple):
    tilt: Tilt
    start: Tilt
    """A milder one to train from, so that other things can share the cost."""
    runs: Runs


def scout(trainer: Trainer, rate: float) -> None:
    """Add to the trainer's findings whatever else matters to an error rate of about so much."""
    found, least = trainer.found, max(rate * _DEPTH, trainer.sampler.problem.settings.floor)
    plain = trainer.run([trainer.untilted], [_PLAIN])
    stalled = found.doubts.get("stalled", 0) > least
    # Where the margin is level, as behind a switch, only errors themselves show the way.
    costs = (6.0, 15.0, 35.0, 80.0, 300.0) if stalled else (-math.log(least),)
    scouts: list[_Scout] = []
    for cost in costs if _needs_scouts(trainer) else ():
        if stalled and cost > -4 * math.log(least):
            break
        scouts = list(_scouts(trainer, cost))
        before = len(found.modes)
        _follow(trainer, plain, scouts, least / 100)
        if stalled and len(found.modes) > before:
            found.doubts["stalled"] = 0.0
            return scout(trainer, max(rate, found.chance))
    if _unusual_receivers(trainer, rate, least) and stalled:
        found.doubts["stalled"] = 0.0
    if stalled and trainer.sampler.detector.counts and not scouts and (plain.margin > 0).all():
        # Nothing in a run is left to chance.
        found.doubts["stalled"] = 0.0
    if stalled and (chances := trainer.sampler.detector.theory()) is not None:
        # So few molecules may be sent that even all of them make no error.
        exact = float(np.delete(chances[found.sent, 0], found.sent).sum())
        found.doubts["stalled"] = float(np.fmin(found.doubts["stalled"], exact))
    found.bound(stray_risk(trainer, plain, least), "faint")
    idle = ~trainer.sampler.biasable & (plain.firings.sum(axis=(0, 1)) < 5)
    if idle.any() and idle[list(trainer.sampler.influence(found.sent).reactions)].any():
        found.bound(5 / _PLAIN, "smooth")


def _unusual_receivers(trainer: Trainer, rate: float, least: float) -> bool:
    """Follow each draw of the variability out to its first errors, which no margin need foretell.

    True says that a new way to fail was found.
    """
    found, pool = trainer.found, trainer.pool
    axes, before = np.eye(pool.size)[pool.normals], len(found.modes)
    farthest = math.sqrt(-2 * math.log(least)) + _BEYOND
    edges = [_first_errors(trainer, sign * axis, farthest) for axis in axes for sign in (1, -1)]
    for _, tilt, runs in sorted(filter(None, edges), key=lambda edge: edge[0]):
        largest = math.log(COVERED * max(rate, found.chance, least))

        def uncovered(runs: Runs, largest: float = largest) -> NDArray[np.bool_]:
            tilts = [trainer.untilted, *(mode.tilt for mode in found.modes)]
            return runs.log_ratios(tilts, trainer.pool).max(axis=1) < -largest

        def known(runs: Runs, errors: Counts) -> bool:
            return not uncovered(runs)[errors].any()

        if not known(runs, np.flatnonzero(runs.margin < 0)):
            runs = trainer.run([tilt], [trainer.round])
            if (new := (runs.margin < 0) & uncovered(runs)).any():
                logs = np.where(new, runs.log_weights, -np.inf)
                start = FailureMode(trainer.fit(runs, logs, tilt, 0.25), (runs.terms * new).mean())
                mode = trainer.descend(start, logs, None, known)
                if isinstance(mode, FailureMode) and mode.chance > least / 100:
                    found.modes.append(mode)
    return len(found.modes) > before


def _first_errors(trainer: Trainer, axis: Array, far: float) -> tuple[float, Tilt, Runs] | None:
    """By bisection: the least shift of one normal at which some of a few runs err."""
    near, size, edge = 0.0, far, None
    while far - near > _RESOLUTION:
        tilt, runs = replace(trainer.untilted, theta=size * axis), None
        with suppress(ChemrxError):
            runs = trainer.run([tilt], [_EACH])
        if runs and not (runs.margin < 0).any():
            near = size
        else:
            far, edge = size, (size, tilt, runs) if runs else edge
        size = (near + far) / 2
    return edge


def _needs_scouts(trainer: Trainer) -> bool:
    """Splitting finds these ways itself, if it sees the margin and the molecules are few."""
    sampler = trainer.sampler
    blind = sampler.detector.counts or sampler.detector.watches
    return bool(blind or sampler.problem.stream or trainer.pool.dense)


def _follow(trainer: Trainer, plain: Runs, scouts: list[_Scout], least: float) -> None:
    found, usual = trainer.found, float(np.median(plain.margin))

    def known(runs: Runs, elite: Counts) -> bool:
        return bool(np.median(unexplained(runs)[elite]) < _UNEXPLAINED / 2)

    def unexplained(runs: Runs) -> Array:
        """By run: how far it has come towards an error, less how far along any known mode."""
        come = np.where(runs.margin < 0, 1, 1 - runs.margin / usual)
        along = [_along(runs, mode) - _along(plain, mode).mean() for mode in found.modes]
        return come - np.max([0 * come, *(a / r for a, r in zip(along, reaches, strict=True))], 0)

    reaches: list[float] = []
    for _ in range(_FOLLOWED if usual > 0 else 0):
        for mode in found.modes[len(reaches) :]:
            own = trainer.run([mode.tilt], [40])
            errors = own.margin <= np.quantile(own.margin, 0.5)
            reaches.append(max(_along(own, mode)[errors].mean() - _along(plain, mode).mean(), 1e-9))
        # Plain runs stray too, so a scout is judged by its better half, or by its errors.
        scores = [
            max(np.median(score), score[each.runs.margin < 0].max(initial=0) - _UNEXPLAINED)
            for each in scouts
            for score in [unexplained(each.runs)]
        ]
        if max(scores, default=0) < _UNEXPLAINED:
            return
        tilt, start, runs = scouts.pop(int(np.argmax(scores)))
        level = np.ptp(np.quantile(plain.margin, [0.1, 0.9])) == 0 and (runs.margin < 0).any()
        if level or np.quantile(runs.margin, 0.25) < 0 < np.median(runs.margin):
            logs = np.where(runs.margin < 0, runs.log_weights, -np.inf)
            start = tilt if level else fitted(runs, logs, trainer.pool, tilt, 0.5)
        if isinstance(reached := trainer.climb(start, None, least, known=known), FailureMode):
            found.modes.append(reached)


def _along(runs: Runs, mode: FailureMode) -> Array:
    """By run: the part of a mode's log-likelihood ratio that is linear in what happened."""
    logs = mode.tilt.logs
    return runs.features @ mode.tilt.theta + np.tensordot(runs.firings - runs.integrals, logs, 2)


def _scouts(trainer: Trainer, cost: float) -> Iterator[_Scout]:
    for tilt, start in _input_pushes(trainer, cost):
        # Pushed so far, a circuit may run away, which says nothing of its true law.
        with suppress(ChemrxError):
            yield _Scout(tilt, start, trainer.run([tilt], [_EACH]))


def _input_pushes(trainer: Trainer, cost: float) -> Iterator[tuple[Tilt, Tilt]]:
    """More and less of each kind: all along, early, late, and at the very start and end."""
    pool, window = trainer.pool, trainer.sampler.traffic.window
    cells, directions = window.ends.size, {}
    for kind in range(len(trainer.sampler.traffic.channel.parts)):
        for low, high in (
            (0, cells),
            (0, 1),
            (0, cells // 2),
            (cells * 3 // 4, cells),
            (cells - 1, cells),
        ):
            taken = (np.arange(cells) >= low) & (np.arange(cells) < high)
            levels = taken * (window.samples is not None or low == cells - 1)
            theta = np.zeros(pool.size)
            theta[pool.columns(kind)] = window.summed(levels, taken & ~levels.any()) > 0
            if (variance := theta @ pool.plain.covariance @ theta) > 0:
                directions[theta.tobytes()] = theta / math.sqrt(variance)
    for theta in directions.values():
        for sign in (1, -1):
            tilt, start = (_as_far(trainer, sign * theta, c) for c in (cost, cost / 4))
            yield replace(trainer.untilted, theta=tilt), replace(trainer.untilted, theta=start)


def _as_far(trainer: Trainer, direction: Array, cost: float) -> Array:
    """The θ in a direction whose runs are typically e^−cost as likely under the true law."""
    size, low, high, cumulant = math.sqrt(2 * cost), 0.0, math.inf, trainer.pool.cumulant
    for _ in range(40):
        value = cumulant(size * direction)
        spent = (cumulant(1.001 * size * direction) - value) / 0.001 - value
        if 0.85 * cost < spent < 1.15 * cost or size > 100 * math.sqrt(cost):
            break
        low, high = (size, high) if spent < cost else (low, size)
        size = 2 * size if high == math.inf else math.sqrt(low * high) or size / 4
    return size * direction

"""How the receiver's mean count answers one source, from an empty medium."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from chemrx.channel.emissions import releases_of
from chemrx.signals import Array, Steps

# A step that is this much shorter than its age counts as one release at its middle. The difference
# of two integrals would lose more digits than that does.
_SHORT = 1e-5
_POINTS_A_DECADE, _REFINEMENTS, _MOST_POINTS = 40, 20, 50_000


class Response(ABC):
    """The chance that a molecule counts in `S` at each age, and what follows from that."""

    rate: float
    """Per second: the chance is smooth over times well under its inverse."""
    delay = 0.0
    """How much later than the source's clock the receiver's starts, in `to_emission`."""

    def after_waiting(self, delay: float) -> Self:
        """The same response, for a receiver whose time 0 is so long after the source's."""
        later = copy.copy(self)
        vars(later)["delay"] = delay
        return later

    @abstractmethod
    def after(self, ages: Array, integrals: int = 0) -> Array:
        """The chance at each age, or its first or second integral from 0. Ages are not negative."""

    def to_release(self, times: ArrayLike) -> Array:
        """The mean count after one molecule is released at time 0."""
        return self.after(np.maximum(np.asarray(times, dtype=float), 0.0))

    def to_emission(self, emission: Steps, times: ArrayLike, integrated: bool = False) -> Array:
        """The mean count under an emission, or with `integrated` its integral from its start."""
        times, order = np.asarray(times, dtype=float) + self.delay, int(integrated)
        total, ends = np.zeros(times.shape), np.append(emission.times[1:], np.inf)
        for start, end, rate in zip(emission.times, ends, emission.values, strict=True):
            if rate and end > start:
                oldest = np.maximum(times - start, 0)
                youngest = np.maximum(times - end, 0)
                part = self.after(oldest, order + 1) - self.after(youngest, order + 1)
                if (short := end - start < _SHORT * oldest).any():
                    middle = np.maximum(oldest - (end - start) / 2, 0)
                    part = np.where(short, (end - start) * self.after(middle, order), part)
                total += rate * part
        for time, count in releases_of(emission):
            total += count * (times > time) * self.after(np.maximum(times - time, 0), order)
        return np.maximum(total, 0.0)


class Curve(Response):
    """A response whose chance is a function of age. Its integrals come from a fine table of it."""

    def __init__(
        self,
        chance: Callable[[Array], Array],
        earliest: float,
        latest: float,
        marks: ArrayLike = (),
        tolerance: float = 1e-5,
        exact: bool = True,
    ) -> None:
        """The chance is taken as level before `earliest` and after `latest`.

        The table is refined until it is smooth. `marks` are ages of features too narrow to find.
        Unless `exact`, the table also stands in for the function, which is slow or no pickle.
        """
        from scipy.interpolate import PchipInterpolator

        latest = max(latest, 10 * earliest)
        ages = np.geomspace(
            earliest, latest, math.ceil(_POINTS_A_DECADE * math.log10(latest / earliest))
        )
        ages = np.unique(np.append(ages, np.clip(marks, earliest, latest)))
        values, rough = chance(ages), np.arange(ages.size - 1)
        for _ in range(_REFINEMENTS):
            rough = rough[ages[rough + 1] - ages[rough] > 1e-9 * ages[rough]]
            middles = (ages[rough] + ages[rough + 1]) / 2
            with np.errstate(all="ignore"):
                guessed, true = PchipInterpolator(ages, values)(middles), chance(middles)
            off = np.abs(guessed - true) > tolerance * (true + 1e-4 * values.max())
            ages, values = np.insert(ages, rough + 1, middles), np.insert(values, rough + 1, true)
            split = (rough + np.arange(rough.size))[off]
            if not (rough := np.union1d(split, split + 1)).size or ages.size > _MOST_POINTS:
                break
        ages, values = (
            np.r_[0, ages, 2 * latest, 4 * latest],
            np.r_[values[0], values, values[[-1, -1]]],
        )
        with np.errstate(all="ignore"):
            curve = PchipInterpolator(ages, values)
        self._chance = chance if exact else None
        self._curves = (curve, curve.antiderivative(), curve.antiderivative(2))
        self.rate, self.ages, self.total = 1 / earliest, ages, float(self._curves[1](latest))

    def after(self, ages: Array, integrals: int = 0) -> Array:
        if self._chance and not integrals:
            later = np.maximum(ages, self.ages[1]).ravel()
            parts = np.array_split(later, 1 + later.size // _MOST_POINTS)
            return np.concatenate(list(map(self._chance, parts))).reshape(np.shape(ages))
        return np.maximum(self._curves[integrals](ages), 0.0)

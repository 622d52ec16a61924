"""An input over time, as smooth pieces between edges."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chemrx.promoter import published


class Piece(NamedTuple):
    """The input from `start` until the next piece starts. `PIECE_FORMULA` gives its value."""

    start: float
    level: float
    excess: float = 0.0
    rate: float = 0.0
    slope: float = 0.0
    floor: float = 0.0


PIECE_FORMULA = (
    "max({floor}, {level} + {excess} * exp(-{rate} * (time - {start}))"
    " + {slope} * (time - {start}))"
)


@dataclass(frozen=True)
class Profile:
    """A named input, in minutes. The last piece goes on for ever."""

    name: str
    pieces: tuple[Piece, ...]
    condition: str = ""
    """The experimenters' name for one of the 30 profiles, which a table may use instead."""
    amplitude: float = math.nan
    time_on: float = math.nan

    @property
    def onset(self) -> float:
        """When the input first leaves 0. For one that never does, that is infinite."""
        rising = (p.start for p in self.pieces if p.level or p.excess or p.slope or p.floor)
        return next(rising, math.inf)

    def __call__(self, times: ArrayLike) -> NDArray[np.float64]:
        """The input at `times`. It is 0 before the first piece."""
        times = np.asarray(times, dtype=float)
        table = np.array(self.pieces)
        index = np.searchsorted(table[:, 0], times, side="right") - 1
        start, level, excess, rate, slope, floor = table[np.maximum(index, 0)].T
        age = np.maximum(times - start, 0.0)
        value = np.maximum(floor, level + excess * np.exp(-rate * age) + slope * age)
        return np.where(index < 0, 0.0, value)


def msn2_profiles() -> tuple[Profile, ...]:
    """The 30 pulse trains of Hansen and O'Shea, named 1 to 30."""
    return tuple(map(_pulse_train, published.input_profiles().itertuples()))


def _pulse_train(row: Any) -> Profile:
    amplitude, length = float(row.msn2_amplitude_au), float(row.pulse_min)
    pieces, left = [], 0.0
    for pulse in range(row.n_pulses):
        start = pulse * (length + row.gap_min)
        # Each rise starts from 0, but the input never drops below what the last pulse left.
        pieces.append(Piece(start, amplitude, -amplitude, row.import_per_min, floor=left))
        reached = max(left, amplitude * -math.expm1(-row.import_per_min * length))
        pieces.append(Piece(start + length, 0.0, reached, row.export_per_min))
        left = reached * math.exp(-row.export_per_min * row.gap_min)
    return Profile(str(row.profile), tuple(pieces), row.condition, amplitude, row.n_pulses * length)


def sampled_profile(
    name: str, samples: dict[float, float], origin: float, steps: bool = False
) -> Profile:
    """An input through `samples` of time and value, by lines or by `steps`.

    The first value holds back to `origin`, and the last holds for ever.
    """
    times = sorted(samples)
    pieces = [Piece(origin, samples[times[0]])] if origin < times[0] else []
    for time, following in zip(times, [*times[1:], None], strict=True):
        slope = 0.0
        if following is not None and not steps:
            slope = (samples[following] - samples[time]) / (following - time)
        # A flat stretch needs no edge inside it, and each edge costs the solver a restart.
        if not (pieces and slope == pieces[-1].slope == 0 and samples[time] == pieces[-1].level):
            pieces.append(Piece(time, samples[time], slope=slope))
    return Profile(name, tuple(pieces))

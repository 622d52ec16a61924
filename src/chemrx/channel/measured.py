"""A medium known only by a table: the share absorbed by each time, or a sensor's pulse."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import exprel

from chemrx.channel.particles.medium import ParticleMedium, compiled
from chemrx.channel.particles.motion import AT, INSIDE, Motion
from chemrx.channel.pulse import Pulse, read_pulse
from chemrx.channel.response import Curve
from chemrx.config.channel import ChannelConfig
from chemrx.errors import ChemrxError, Finding, log
from chemrx.signals import Array, Steps
from chemrx.support.cells import Numbers
from chemrx.support.files import file_digest
from chemrx.support.gathering import gathering
from chemrx.support.headings import Column
from chemrx.support.rng import exponential, uniform
from chemrx.support.sheets import has_header, read_table

_COLUMNS = {
    "time": Column(("time",), True, "", "time", "s"),
    "fraction": Column(("fraction",), True, "", "share"),
}
# These may describe the rig, but the table alone says what arrives.
_DESCRIPTIVE = ("diffusion", "distance", "radius")
# A table has not levelled off if its last fifth adds more than this share.
_STILL_RISING = 1e-3
# Rounding may move a fraction by this share of the largest, as in single precision or six digits.
_RESIDUE = 2e-6


class Measured(ParticleMedium):
    """The share is linear between the table's rows, and level after the last."""

    required = ("response",)
    keys = ("response", "degradation", "surface", *_DESCRIPTIVE)
    holds = True
    when_faint = (
        "Send more molecules, or decide later. The times of channel.response are in seconds, "
        "unless its heading has a unit, as in `time (ms)`."
    )

    def __init__(self, config: ChannelConfig) -> None:
        super().__init__(config)
        assert config.response is not None
        self.times, self.shares = read_response(config.response)

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        found, pulse = list(super().findings(config)), None
        if config.surface == "reactive":
            found.append(
                Finding("channel.surface: a measured response is that of one that absorbs.")
            )
        for key in set(_DESCRIPTIVE[:2]).intersection(config.changed):
            problem = f"channel.{key}: it has no effect on a measured response."
            found.append(Finding(problem, severity="warning"))
        with gathering(found):
            if config.response:
                read_response(config.response)
                pulse = pulse_of(config.response)
        if pulse:
            log.info("channel.response is read as %s.", pulse.description)
            found += (Finding(f"channel.response: {x}", severity="warning") for x in pulse.doubts)
        return iter(found)

    @classmethod
    def doubts(
        cls, config: ChannelConfig, sent: Steps, times: Array, horizon: float
    ) -> Iterator[Finding]:
        medium = cls(config)
        end, total = float(medium.times[-1]), float(medium.shares[-1])
        late = 1 - float(np.interp(0.8 * end, medium.times, medium.shares)) / total
        if horizon > end * (1 + 1e-9) and late > _STILL_RISING and total < 1 - _RESIDUE:
            problem = (
                f"channel.response: the table ends at {end:g} s while it still rises: {late:.1%} "
                f"of its molecules come in its last fifth. The run lasts {horizon:g} s, and any "
                "that would come later are left out, with the interference that they would cause."
            )
            yield Finding(problem, "Extend the table.", severity="warning")

    def response(self, source: int, horizon: float) -> tuple[Curve, float]:
        chance = partial(_absorbed, self.times, self.shares, self.config.degradation)
        span = (1e-4 * float(self.times[1]), max(2 * horizon, 2 * float(self.times[-1])))
        return Curve(chance, *span, self.times), math.inf

    def first_arrivals(self, source: int, horizon: float) -> tuple[Curve, ...]:
        return (self.response(source, horizon)[0],)

    def motion(self, horizon: float) -> Motion:
        rows = np.column_stack([self.times, self.shares / self.shares[-1]])
        constants = np.append([self.config.degradation, len(rows)], rows)
        chances = self.shares[-1:].copy()
        return Motion(compiled(_arrive), constants, np.zeros((1, 3)), chances, keeps=True)


def pulse_of(path: Path) -> Pulse | None:
    """The pulse in a table that has no column `fraction`."""
    return _pulse(path, file_digest(path)) if path.is_file() else None


@lru_cache(maxsize=8)
def _pulse(path: Path, _digest: str) -> Pulse | None:
    if has_header(path, {"fraction": _COLUMNS["fraction"]}):
        return None
    try:
        return read_pulse(path)
    except ChemrxError as error:
        problem = str(error).partition(" Set recording.")[0].partition(" Name the headings")[0]
        raise ChemrxError(
            f"{problem} A pulse has its times in the first column, and its readings in the second. "
            "If the table holds the share absorbed so far: no column is headed 'fraction'."
        ) from None


def read_response(path: Path) -> tuple[Array, Array]:
    """Rising times in seconds, from 0, and the share absorbed by each."""
    if pulse := pulse_of(path):
        return pulse.times, pulse.shares
    table = read_table(path, _COLUMNS)
    numbers, rows = Numbers(table), []
    cells = [(numbers(row, "time"), numbers(row, "fraction"), row) for row in table.rows]
    if blank := [row for _, share, row in cells if share is not None and math.isnan(share)]:
        table.warn(blank[0], f"rows with no fraction are left out: {len(blank)}, from this one on.")
    given = [(t, x, row) for t, x, row in cells if not (t is None or x is None or math.isnan(x))]
    residue = _RESIDUE * min(max([0.0, *(share for _, share, _ in given)]), 1)
    instant = 1e-15 * max([0.0, *(time for time, _, _ in given)])
    for time, share, row in given:
        if not time >= -instant:
            table.refuse(row, "the time is missing or negative.", "Count seconds from the release.")
        elif not -residue <= share <= 1 + residue:
            mend = "Give a share of the released molecules, or head a percentage `fraction (%)`."
            table.refuse(row, f"the fraction {share:.10g} is not from 0 to 1.", mend)
        elif share > residue and time <= 0:
            table.refuse(row, "molecules are absorbed at time 0.", "Count time from the release.")
        else:
            rows.append((time, min(max(share, 0), 1), row) if time > 0 else (0.0, 0.0, row))
    rows.sort(key=lambda entry: entry[0])
    level = 0.0
    for (before, last, other), (time, share, row) in itertools.pairwise(rows):
        # Against the highest so far, so that many small falls do not pass for rounding.
        level = max(level, last)
        if time == before:
            table.refuse(row, f"it repeats the time of {other.place}.", "Keep one.")
        elif share < level - residue:
            mend = "Give the share absorbed so far, and not that of each step. Smooth any noise."
            mend += " For a sensor's pulse, head the column `reading`."
            table.refuse(row, f"the fraction falls from {level:.10g} to {share:.10g}.", mend)
            level = share
    table.enforce()
    if not rows or not rows[-1][1]:
        raise ChemrxError(f"{path}: no molecule is ever absorbed. Give a fraction above 0.")
    times, shares = np.array([(0.0, 0.0), *(entry[:2] for entry in rows if entry[0])]).T
    return times.copy(), np.maximum.accumulate(shares)


def _absorbed(times: Array, shares: Array, degradation: float, ages: Array) -> Array:
    rates = np.diff(shares) / np.diff(times) * np.exp(-degradation * times[:-1])
    gains = rates * np.diff(times) * exprel(-degradation * np.diff(times))
    row = np.minimum(times.searchsorted(ages, side="right"), rates.size) - 1
    since = np.minimum(ages, times[-1]) - times[row]
    return (gains.cumsum() - gains)[row] + rates[row] * since * exprel(-degradation * since)


def _arrive(constants: Any, molecule: Any, look: float, random: Any) -> float:
    """The constants are the degradation, the number of rows, and each row's time and share."""
    if molecule[INSIDE]:
        molecule[AT] = np.inf
        return 0.0
    state, share = uniform(random[0])
    low, high = 1, int(constants[1])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if constants[2 * middle + 1] <= share else (low, middle)
    part = (share - constants[2 * low + 1]) / (constants[2 * high + 1] - constants[2 * low + 1])
    wait = constants[2 * low] + part * (constants[2 * high] - constants[2 * low])
    random[0], life = exponential(state)
    molecule[AT] += wait if wait * constants[0] < life else np.inf
    return 1.0

"""The edge finder, by which a timed circuit has its own clock: when it works, and its constants."""

from collections.abc import Callable, Iterator

import numpy as np

from chemrx.config import Config
from chemrx.design.brief import Brief, Values
from chemrx.design.surrogates.windows import WindowCounts
from chemrx.errors import Finding
from chemrx.signals import Array, Steps

CONSTANTS = ("k_sense", "k_fade", "k_lag", "K_edge", "adaptation", "hysteresis")
# Stages of the timer, and the most trials of a simplex search with each.
ROUNDS = ((12, 70), (32, 40))
# What the tuner varies. Levels are shares of the weakest symbol's peak, and times of its rise.
# `span` is the mean time through the timer, as a share of the shortest period.
BOUNDS = {"threshold": (0.02, 2.0), "adaptation": (0.02, 3.0), "hysteresis": (0.2, 1.5)}
BOUNDS |= {
    "smoothing": (0.03, 5.0),
    "lag": (0.2, 30.0),
    "starting": (0.01, 3.0),
    "span": (0.1, 1.0),
}
_STARTS = [(threshold, 0.1, 0.4, 0.7, 2, 0.1, 0.7) for threshold in (0.8, 0.6)] + [
    (threshold, adaptation, 0.7, smoothing, 2, 0.1, span)
    for threshold, adaptation in ((0.3, 0.1), (0.55, 0.1), (0.15, 0.6), (0.35, 0.6), (0.2, 1.1))
    for smoothing, span in ((0.4, 0.4), (0.4, 0.7), (0.15, 0.55))
]
STARTS = [dict(zip(BOUNDS, start, strict=True)) for start in _STARTS]
# `Level` counts about so many molecules at the weakest symbol's peak, if this share of the budget
# allows it.
_LEVEL, _UPKEEP = 120.0, 0.5


def edge_findings(config: Config, period: float) -> Iterator[Finding]:
    """Why the start of a symbol cannot be seen: the emission must rise there, after any symbol."""
    symbols, jitter = config.symbols, config.stream.jitter
    shortest, longest = period * (1 - jitter), period * (1 + jitter)
    openings, ends = symbols.openings(longest), []
    for changes in openings:
        rates = Steps.of(*zip(*changes, strict=True))
        last = float(rates.at(shortest * (1 - 1e-9)))
        ends.append(max([last, *(rate for time, rate in changes if time >= shortest)]))
    for symbol, changes in enumerate(openings):
        opening, before = changes[0][1], int(np.argmax(ends))
        if (symbols.molecules and symbols.molecules[symbol]) or opening > ends[before]:
            continue
        problem = f"stream.clock: own has no edge to find, since symbol {symbol} "
        if opening <= symbols.basal_rate:
            problem += "sends nothing of its own at its start."
            mend = "Begin every symbol with some molecules"
        else:
            problem += (
                f"starts at {opening:g} molecules a second, and symbol {before} may still send "
                f"{ends[before]:g} when its period ends, which can be after {shortest:g} s."
            )
            mend = "Leave a pause, by shorter symbols or a longer period"
        yield Finding(problem, f"{mend}, or set stream.clock: supplied.")
        return


def upkeep(values: Values) -> float:
    """The molecules that an edge finder makes for each second of a signalling molecule."""
    return values["k_sense"] * (1 + values["k_lag"] / values["k_fade"])


class EdgeFinder:
    """Turns what the tuner varies into the circuit's constants, by the sizes of the signal."""

    def __init__(self, brief: Brief, times: Array, means: Array, budget: float) -> None:
        self._brief, self._budget, self._peak, self._exposure = brief, budget, 1.0, 1.0
        # A symbol's first rise is the one to find, however high it goes later.
        weakest = means.max(axis=1).min()
        rise = max(times[np.argmax(mean >= 0.6 * weakest)] for mean in means)
        # After a sudden rise, it is better to wait for more molecules while the signal lasts.
        lasting = min(np.diff(times, prepend=0) @ (mean >= 0.3 * weakest) for mean in means)
        self._rise = float(max(rise, min(lasting / 2, brief.until / 15)))

    def calibrate(self, simulated: Callable[[Values], WindowCounts]) -> None:
        """Measure the signal in a stream, with the edge finder at rest."""
        counts = simulated(self.constants(STARTS[0] | {"threshold": 1e9}, 1) | {"k_sense": 0})
        means = (counts.signal[counts.sent == k].mean(axis=0) for k in range(self._brief.symbols))
        peak = min(np.convolve(mean, np.ones(8) / 8, "valid").max() for mean in means)
        self._peak, self._exposure = max(peak, 1e-9), max(counts.exposure.mean(), 1e-9)

    def constants(self, knobs: Values, stages: int) -> dict[str, float]:
        """The constants of the edge finder and of the timer."""
        brief, rise = self._brief, self._rise
        fade, lag, start = (1 / (rise * knobs[name]) for name in ("smoothing", "lag", "starting"))
        gain = min(_LEVEL / self._peak, _UPKEEP * self._budget / self._exposure / (fade + lag))
        values = {"k_step": stages / knobs["span"] / brief.until / (1 - brief.config.stream.jitter)}
        values |= {"k_start": start, "k_pass": 10 / rise, "k_fade": fade, "k_lag": lag}
        values |= {"k_sense": gain * fade, "K_edge": gain * self._peak * knobs["threshold"]}
        values |= {name: knobs[name] for name in ("adaptation", "hysteresis")}
        return values | ({"k_turnover": 1 / rise} if brief.channel.keeps_molecules else {})

"""Random receivers that fail in hidden ways, each with its error rate from a master equation.

The master equation is built here from the same lines of text as the Antimony, and is solved by
uniformisation. All its terms are positive, so it is exact however small the rate is.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse
from exact_rates import ONE_VOXEL
from scipy.stats import binom, poisson

import chemrx

LOWEST, HIGHEST = 1e-15, 1e-4
KINDS = ("leak chain", "latch", "switch", "bursts", "autocatalysis", "mixture")


@dataclass
class Circuit:
    """Y1 races a constant Y0. A species is (its start, the count at which it is cut off)."""

    time: float
    threshold: int
    species: dict = field(default_factory=dict)
    reactions: list = field(default_factory=list)
    latches: dict = field(default_factory=dict)
    """Flags that an event sets for good, each when a species reaches its cut-off."""
    rates: list | None = None
    """Of emission into one voxel. Without them, `molecules` are released at once."""
    molecules: list | None = None
    absorbed: float = 1.0

    def add(self, rate, **changes):
        self.reactions.append((rate, changes))

    def antimony(self):
        def side(changes, sign):
            return " + ".join(f"{by * sign} {n}" for n, by in changes.items() if by * sign > 0)

        used = any("S" in changes for _, changes in self.reactions)
        starts = [f"{name} = {start}" for name, (start, _) in self.species.items()]
        starts += [f"{'S' if used else '$S'} = 0", f"Y0 = {self.threshold}"]
        lines = [f"substanceOnly species {', '.join(starts)}"]
        lines += [f"{side(c, -1)} => {side(c, 1)}; {rate}" for rate, c in self.reactions]
        for flag, name in self.latches.items():
            lines += [f"{flag} = 0", f"at ({name} >= {self.species[name][1]}): {flag} = 1"]
        return "\n".join(lines) + "\n"

    def config(self, folder):
        (folder / "circuit.ant").write_text(self.antimony())
        values = {"channel": ONE_VOXEL, "symbols": {"rates": self.rates, "duration": self.time}}
        if not self.rates:
            (folder / "response.csv").write_text(f"time,fraction\n1e-6,{self.absorbed}\n")
            values["channel"] = {"medium": "measured", "response": "response.csv"}
            values["symbols"] = {"molecules": self.molecules}
        values["receiver"] = {"model": "circuit.ant", "design": "none", "receptors": 1}
        values["ber"] = {"detectors": "molecular", "until": self.time, "step": self.time}
        return chemrx.Config.from_values(values | {"rare": {"times": self.time}}, folder)

    def error(self, symbol):
        """The chance that this symbol is decided wrongly, or that it ends in a tie."""
        reactions, loss = list(self.reactions), ONE_VOXEL["degradation"]
        if self.rates:
            emitted = self.rates[symbol]
            reactions += [(str(emitted), {"S": 1}), (f"{loss} * S", {"S": -1})]
            # Symbol 1 never errs by having too many molecules, so its tail can be cut sooner.
            most = int(poisson.isf(1e-6 if symbol else 1e-15, emitted / loss)) + 3 * (1 - symbol)
            first = np.eye(most + 1)[0]
        else:
            most = self.molecules[symbol]
            first = binom.pmf(np.arange(most + 1), most, self.absorbed)
        names = ["S", *self.species]
        shape = [most + 1, *(top + 1 for _, top in self.species.values())]
        grid = np.indices(shape).reshape(len(shape), -1)
        state = dict(zip(names, grid.astype(float), strict=True))
        state |= {flag: state[n] == self.species[n][1] for flag, n in self.latches.items()}
        size = grid.shape[1]
        moves = scipy.sparse.csr_array((size, size))
        for rate, changes in reactions:
            flow = eval(rate.replace("^", "**"), {}, state) * np.ones(size)
            for flag, name in self.latches.items():
                flow *= ~state[flag] if name in changes else 1
            after = grid + np.array([[changes.get(name, 0)] for name in names])
            targets = np.ravel_multi_index(after, shape, mode="clip")
            moves += scipy.sparse.csr_array((flow, (targets, np.arange(size))), (size, size))
        moves -= scipy.sparse.diags_array(moves.diagonal())
        moves.eliminate_zeros()
        leaving = moves.sum(axis=0)
        pace = max(leaving.max(), 1.0)
        step = (moves + scipy.sparse.diags_array(pace - leaving)).tocsr() / pace
        chances = np.zeros(shape)
        chances[(slice(None), *(start for start, _ in self.species.values()))] = first
        wrong = (state["Y1"] <= self.threshold if symbol else state["Y1"] >= self.threshold) * 1.0
        mean, chances, total = pace * self.time, chances.ravel(), 0.0
        for weight in poisson.pmf(np.arange(int(mean + 10 * math.sqrt(mean) + 30)), mean):
            total += weight * (wrong @ chances) if weight > 1e-40 else 0.0
            chances = step @ chances
        return total


class _Dice:
    def __init__(self, generator):
        self._generator = generator

    def __call__(self, low, high):
        """A number of three digits, even in its logarithm."""
        return float(f"{math.exp(self._generator.uniform(math.log(low), math.log(high))):.3g}")

    def whole(self, low, high):
        return int(self._generator.integers(low, high + 1))

    def chance(self, share):
        return self._generator.random() < share


def _flood(circuit, dice, cause):
    circuit.add(f"{dice(2, 25) * circuit.threshold / circuit.time:.3g} * {cause}", Y1=1)


def _leak(circuit, dice, depth, longest=4):
    """One molecule takes some unlikely steps, and gives the name of its last state."""
    steps = dice.whole(1, longest)
    circuit.species["C"] = (0, steps)
    for step in range(steps):
        pace = dice(0.3, 3) * 10 ** (-depth / steps) / circuit.time
        drive = " * (0.2 + S)" * dice.chance(0.4)
        circuit.add(f"{pace:.3g}{drive} * (C == {step})", C=1)
        if step and dice.chance(0.4):
            circuit.add(f"{dice(0.3, 3)} * (C == {step})", C=-1)
    return f"(C == {steps})"


def _leak_chain(circuit, dice, depth, gate="1"):
    _flood(circuit, dice, _leak(circuit, dice, depth))


def _latch(circuit, dice, depth, gate="1"):
    """A count that comes and goes sets a latch if it ever gets high enough."""
    mean, decay = dice(0.3, 3), dice(0.4, 2.5)
    circuit.species["N"] = (0, max(int(poisson.isf(10 ** -(depth + 1), mean)), 2))
    circuit.add(f"{mean * decay:.3g} * {gate} * (0.8 + {dice(0.02, 0.3)} * S)", N=1)
    circuit.add(f"{decay} * N", N=-1)
    circuit.latches["L"] = "N"
    _flood(circuit, dice, "L")


def _switch(circuit, dice, depth, gate="1"):
    """A bistable gene, whose high state alone shows in the output."""
    half, pace = round(6 + 1.5 * depth), dice(0.5, 1.5)
    low = round(half * dice(0.05, 0.11), 2)
    circuit.species["A"] = (round(low), round(2.6 * half + 6))
    made = f"{low} + {dice(0.03, 0.4)} * S + {1.9 * half:.3g} * A^4 / ({half}^4 + A^4)"
    circuit.add(f"{pace} * {gate} * ({made})", A=1)
    circuit.add(f"{pace} * A", A=-1)
    _flood(circuit, dice, f"A^20 / ({1.2 * half:.3g}^20 + A^20)")


def _bursts(circuit, dice, depth, gate="1"):
    """A promoter that is seldom on. It takes several bursts, or a long one, to make an error."""
    needed = dice(1.5, 6)
    opening = 10 ** (-depth / needed) / circuit.time
    if dice.chance(0.5):
        size = math.ceil(circuit.threshold / needed)
        circuit.add(f"{opening:.3g} * {gate} * (0.5 + S)", Y1=size)
        return
    closing, share = dice(2, 10), 10 ** (-depth * dice(0.3, 0.8) / circuit.threshold)
    circuit.species["G"] = (0, 1)
    opening = 10**-depth / share**circuit.threshold / circuit.time
    circuit.add(f"{opening:.3g} * {gate} * (0.5 + S) * (1 - G)", G=1)
    circuit.add(f"{closing} * G", G=-1)
    circuit.add(f"{closing * share / (1 - share):.3g} * G", Y1=1)


def _runaway(circuit, dice, depth, gate="1"):
    """A seeded autocatalyst that dies faster than it breeds, but may outgrow that by chance."""
    top, death = dice.whole(8, 18), dice(1, 4)
    ratio = 10 ** (-depth * dice(0.4, 0.9) / top)
    circuit.species["Z"] = (0, top)
    seeding = min(10**-depth / ratio**top, 3) / circuit.time
    circuit.add(f"{seeding:.3g} * {gate} * (0.3 + S)", Z=1)
    circuit.add(f"{ratio * death:.3g} * Z", Z=1)
    circuit.add(f"{death} * Z", Z=-1)
    circuit.latches["R"] = "Z"
    _flood(circuit, dice, "R")


def _amplifier(dice, depth):
    """Each absorbed molecule seeds an amplifier, which may die out before it takes off."""
    pool, ratio, absorbed = dice.whole(70, 110), dice(3, 6), dice(0.5, 0.9)
    count = math.ceil(depth / -math.log10(1 - absorbed + absorbed / ratio))
    circuit = Circuit(dice(3, 6), dice.whole(4, 10), molecules=[0, count], absorbed=absorbed)
    circuit.species["Y1"] = (0, pool)
    circuit.add(f"{dice(3, 10)} * S * (Y1 < {pool})", S=-1, Y1=1)
    circuit.add(f"{ratio / pool:.3g} * Y1 * ({pool} - Y1)", Y1=1)
    circuit.add("Y1", Y1=-1)
    return circuit


def _sensor(dice, depth):
    """A counter of the input, whose own errors are mostly rarer than 10^−depth."""
    circuit = Circuit(dice(4, 8), dice.whole(8, 14))
    circuit.species["Y1"] = (0, circuit.threshold + 1)
    if dice.chance(0.7):
        high = dice(1, 1.3) * (8 + depth / 2)
        circuit.rates = [round(2 * dice(0.6, 2) * 10 ** (-depth / 14), 2), round(2 * high, 1)]
        half = 0.5 * high
    else:
        count = round(22 + 2.2 * depth)
        circuit.molecules, circuit.absorbed = [dice.whole(2, 5), count], dice(0.7, 0.85)
        half = 0.3 * count
    gain = dice(1, 1.4) * (50 + 7 * depth) / circuit.time
    circuit.add(f"{gain:.3g} * S^6 / ({half:.3g}^6 + S^6)", Y1=1)
    return circuit


def _mixture(circuit, dice, depth):
    """Two ways to fail side by side, or one that a leak has to wake first."""
    second = (_latch, _switch, _bursts, _runaway)[dice.whole(0, 3)]
    if dice.chance(0.5):
        first = depth * dice(0.3, 0.6)
        second(circuit, dice, depth - first, _leak(circuit, dice, first, 2))
    elif second is _bursts or dice.chance(0.5):
        _flood(circuit, dice, _leak(circuit, dice, depth, 2))
        second(circuit, dice, depth)
    else:
        _bursts(circuit, dice, depth)
        second(circuit, dice, depth)


def random_circuit(seed):
    """The kind, the circuit and its exact error rate. The seeds take the kinds in turn."""
    dice, kind = _Dice(np.random.default_rng(seed)), seed % len(KINDS)
    while True:
        depth = dice.whole(38, 150) / 10
        if KINDS[kind] == "autocatalysis" and dice.chance(0.5):
            circuit = _amplifier(dice, depth)
        else:
            circuit = _sensor(dice, depth)
            (_leak_chain, _latch, _switch, _bursts, _runaway, _mixture)[kind](circuit, dice, depth)
        false, missed = circuit.error(0), circuit.error(1)
        # The plain counter errs on symbol 1. It may take a part, but not hide the kind.
        if LOWEST <= (false + missed) / 2 <= HIGHEST and (not false or missed < 3 * false):
            return KINDS[kind], circuit, (false + missed) / 2

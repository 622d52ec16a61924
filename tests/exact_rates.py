"""Error rates known exactly, however small, by methods that share nothing with the sampler."""

import numpy as np
import scipy.sparse
from scipy.linalg import expm
from scipy.optimize import minimize_scalar

from chemrx.channel.box.grid import Grid

# Molecules leave it at the rate 2, so S is a process of births and deaths.
ONE_VOXEL = {"size": [1, 1, 1], "voxels": [1, 1, 1], "walls": "closed", "degradation": 2}
ONE_VOXEL |= {"transmitter": [0.5, 0.5, 0.5], "receiver": [0.5, 0.5, 0.5], "confined": True}
# By its steps: a switch that hardly ever flips, and then floods Y1.
SWITCH = {
    1: "substanceOnly species A = 1, C = 0\nA => C; 6e-10 * A\nat (C > 0): Y1 = 1e6",
    2: "substanceOnly species A = 1, B = 0, C = 0\nA => B; 8e-6 * A\nB => C; 8e-6 * B\n"
    "at (C > 0): Y1 = 1e6",
}


def switch_rate(steps, time):
    return ({1: 6e-10, 2: 8e-6}[steps] * time) ** steps / steps / 2


def steady_on_off_rate(molecules, shares, rest, threshold):
    """From the shares absorbed in each period after a release, and in all later ones together."""

    def interference(z):
        each = np.log(0.5 + 0.5 * (1 + shares[1:] * (z - 1)) ** molecules + 0j)
        return each.sum() + molecules * rest / 2 * (z - 1)

    def sent(z):
        return interference(1 / z) + molecules * np.log(1 + shares[0] * (1 / z - 1))

    return (at_least(interference, threshold) + at_least(sent, 1 - threshold)) / 2


def counter_model(rate, more=""):
    return f"substanceOnly species $S, Y0 = 0, Y1 = 0\nS = 0\n=> Y0; {rate}\n=> Y1; S\n{more}\n"


def receptor_model(rate, receptors=4, on=0.1, off=1.0, gain=4.0):
    return (
        f"substanceOnly species $S, X = {receptors}, X_active = 0, Y0 = 0, Y1 = 0\nS = 0\n"
        f"X => X_active; {on} * S * X\nX_active => X; {off} * X_active\n"
        f"=> Y0; {rate}\n=> Y1; {gain} * X_active\n"
    )


def at_least(log_transform, least, scale=1.0):
    """P(N ≥ least) from ln E z^N, by the trapezoid rule on a circle through the saddle point."""

    def exponent(s):
        return log_transform(np.exp(s)).real - s * least - np.log(np.expm1(s)) + s

    step, bounds = 0.01 * scale, (0.02 * scale, 3 * scale)
    s = minimize_scalar(exponent, bounds=bounds, method="bounded", options={"xatol": step}).x
    variance = (exponent(s - step) - 2 * exponent(s) + exponent(s + step)) / step**2
    # Counts a whole circle apart are mistaken for each other, so it is many deviations long.
    half, terms = int(6 * np.sqrt(variance) + 8 / s + 8), []
    while len(terms) <= half and (not terms or abs(terms[-1]) > 1e-7 * abs(terms[0])):
        z = np.exp(s + 1j * np.pi * len(terms) / half)
        terms.append(np.exp(log_transform(z) - least * np.log(z)) / (1 - 1 / z))
    return (sum(terms) - (terms[0] + terms[-1]) / 2).real / half


def contest(log_transforms, rate, time):
    """The error rate of Y1, with a transform for each symbol, against a Poisson Y0."""
    low, high = log_transforms
    false = at_least(lambda z: low(z) + rate * time * (1 / z - 1), 0)
    missed = at_least(lambda z: high(1 / z) + rate * time * (z - 1), 0)
    return (false + missed) / 2


def counter_transform(config, emitted, time):
    """Of a count that grows at the rate S: a linear ODE for one molecule, with Poisson births."""
    grid = Grid(config.channel)
    moves, size = grid.generator.toarray(), grid.loss.size
    inside = np.isin(np.arange(size), grid.receiver)

    def log_transform(z):
        system = np.zeros((size + 2, size + 2), dtype=complex)
        system[:size, :size] = moves + np.diag((z - 1) * inside)
        system[grid.sources[0], size], system[size + 1, :size] = emitted, (z - 1) * inside
        return expm(system * time)[size + 1, size]

    return log_transform


def counter_rate(config, rate, time):
    transforms = [counter_transform(config, r, time) for r in config.symbols.rates]
    return contest(transforms, rate, time)


def pool_rate(config, gain, pool, time):
    """The error rate of a count that grows at a large `gain` times S, against a fixed pool."""
    low, high = (counter_transform(config, r, time) for r in config.symbols.rates)
    false = at_least(lambda z: low(1 + gain * (z - 1)), pool, 3 / gain)
    missed = at_least(lambda z: high(1 + gain * (1 / z - 1)), -pool, 3 / gain)
    return (false + missed) / 2


def one_voxel_rate(config, rate, time, receptors=4, on=0.1, off=1.0, gain=4.0, most=30):
    """For `receptor_model` in a single voxel: the master equation of S and X_active, tilted."""
    loss = float(Grid(config.channel).loss[0])
    s, a = np.divmod(np.arange((most + 1) * (receptors + 1)), receptors + 1)

    def transform(emitted):
        jumps = (
            (receptors + 1, emitted * (s < most)),
            (-receptors - 1, loss * s),
            (1, on * s * (receptors - a)),
            (-1, off * a),
        )
        moves = sum(scipy.sparse.dia_array(([r], [-k]), (s.size,) * 2).toarray() for k, r in jumps)
        moves -= np.diag(moves.sum(axis=0))

        def log_transform(z):
            step = expm((moves + np.diag((z - 1) * gain * a)) * time / 64)
            state, total = np.eye(s.size, dtype=complex)[0], 0
            for _ in range(64):
                state = step @ state
                total, state = total + np.log(state.sum()), state / state.sum()
            return total

        return log_transform

    return contest([transform(r) for r in config.symbols.rates], rate, time)

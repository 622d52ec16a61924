"""Molecules drawn ahead of the runs, as candidates to choose among.

An emission is cut into independent portions, each with a few of its molecules. Each portion is
drawn many times over, and a run takes one of these candidates from each portion. With equal chances
that gives a plain run. Only the candidates that have a molecule in the window are kept.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.tracks import Tracks
from chemrx.detection.base import Counts
from chemrx.link.rare.window import Window
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit
from chemrx.support.rng import exponential, uniform

# Slices of time are many, so that even a rush of molecules seldom needs two from one of them.
PORTIONS, SLICES = 256, 4096
# A change is a key: its time in ticks of the window, then a bit for a departure, and one for its
# molecule's first. Keys of 32 bits sort several times faster than times do.
TICKS, DEPARTURE, FIRST = 2**30, 2, 1
Keys = NDArray[np.uint32]


class Candidates(NamedTuple):
    """The candidates of one emission."""

    depth: int
    """The number of candidates for each portion, the empty ones included."""
    first: Counts
    """By portion: where its candidates start."""
    ends: Counts
    """By candidate: where its changes start."""
    changes: Keys
    features: Array


@jit
def births(rows: Array, chance: float, depth: int, sliced: bool, seed: int) -> tuple[Counts, Array]:
    """The molecules of some `pieces` that are to be followed: their candidates and times.

    Every portion of a steady emission spans all of it, unless it is `sliced` into spans of time.
    """
    mean = steady = 0.0
    for row in range(rows.shape[0]):
        mean += depth * chance * rows[row, 3] * (rows[row, 2] - rows[row, 1] or 1.0)
        steady += rows[row, 3] * (rows[row, 2] - rows[row, 1])
    room = int(mean + 12 * math.sqrt(mean)) + 100
    owners, times, count, state = np.empty(room, np.int64), np.empty(room), 0, np.uint64(seed)
    last, portions = 0.0, SLICES if sliced else PORTIONS
    for row in range(rows.shape[0] if chance > 0 else 0):
        start, span, size = rows[row, 1], rows[row, 2] - rows[row, 1], rows[row, 3]
        first, last = last, last + (portions * size * span / steady if span else 0.0)
        own = (
            range(int(first), min(int(last) + 1, portions)) if sliced and span else range(portions)
        )
        for portion in own:
            begin, length, mass = start, span, size * span / portions
            if sliced and span:
                low, high = max(first, portion), min(last, portion + 1)
                if high <= low:
                    continue
                begin = start + span * (low - first) / (last - first)
                length = span * (high - low) / (last - first)
                mass = size * length
            gap = 1 / (mass * chance) if span else -1 / math.log1p(-min(chance, 1.0))
            # A portion's candidates lie end to end, and the next molecule is some way along them.
            each = 1.0 if span else (size + portions - 1 - portion) // portions
            place = 0.0 if span else -1.0
            while count < room:
                state, wait = exponential(state)
                place += wait * gap if span else np.floor(wait * gap) + 1
                if not place < each * depth:
                    break
                state, share = uniform(state)
                owners[count] = portion * depth + int(place / each)
                times[count], count = begin + share * length, count + 1
    return owners[:count], times[:count]


@jit
def sightings(
    changes: Array, ends: Counts, period: float, periods: int, most: int, keeps: bool
) -> tuple[Counts, Counts]:
    """Each molecule, with each lag up to `most` at which it shows in a window of so many periods.

    The lag is the number of periods from its symbol's start to the window's.
    """
    molecules, lags, count = np.empty(ends.size, np.int64), np.empty(ends.size, np.int64), 0
    for molecule in range(ends.size - 1):
        lag = 1 - periods
        for index in range(ends[molecule], ends[molecule + 1], 2):
            stays = index + 1 == ends[molecule + 1]
            left = changes[index] if keeps else np.inf if stays else changes[index + 1]
            lag = max(lag, int(changes[index] / period) + 1 - periods)
            while lag <= min(left / period, most):
                if count == lags.size:
                    molecules, lags = np.append(molecules, molecules), np.append(lags, lags)
                molecules[count], lags[count] = molecule, lag
                count, lag = count + 1, lag + 1
            if lag > most:
                break
    return molecules[:count], lags[:count]


def gather(
    tracks: Tracks,
    seen: tuple[Counts, Counts],
    owners: Counts,
    shape: tuple[int, int],
    window: Window,
) -> Candidates:
    """The candidates that own some `sightings`. `shape` is the portions and their depth."""
    (portions, depth), (molecules, lags) = shape, seen
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        molecules, lags, owners = molecules[order], lags[order], owners[order]
    opens = np.flatnonzero(np.diff(owners, prepend=-1))
    first = owners[opens].searchsorted(np.arange(portions + 1) * depth)
    starts, features = np.append(opens, owners.size), np.zeros((opens.size, window.width))
    known = (window.period, window.span, window.columns)
    ends, changes = _gathered(*tracks, molecules, lags, starts, *known, features)
    return Candidates(depth, first, ends, changes, features)


@inlined
def _key(share: float, marks: int) -> int:
    # What comes after time 0 must stay after it, or an event on it would not be triggered.
    return min(max(int(share * TICKS), int(share > 0)), TICKS - 1) << 2 | marks


@jit
def _gathered(
    changes: Array,
    ends: Counts,
    molecules: Counts,
    lags: Counts,
    starts: Counts,
    period: float,
    span: float,
    columns: Counts,
    features: Array,
) -> tuple[Counts, Keys]:
    cells, room = columns.shape[0], 0
    for molecule in molecules:
        room += ends[molecule + 1] - ends[molecule]
    kept, edges, count = np.empty(room, np.uint32), np.zeros(starts.size, np.int64), 0
    steps, moments, width = np.zeros(cells), np.zeros(cells), span / cells
    scale = 1 / span
    for candidate in range(starts.size - 1):
        for sighting in range(starts[candidate], starts[candidate + 1]):
            molecule, shift, marks = molecules[sighting], lags[sighting] * period, FIRST
            last = ends[molecule + 1]
            for index in range(ends[molecule], last, 2):
                came = max(changes[index] - shift, 0.0)
                left = changes[index + 1] - shift if index + 1 < last else np.inf
                if came >= span:
                    break
                if left <= 0:
                    continue
                cell = min(int(came * scale * cells), cells - 1)
                steps[cell] += 1
                moments[cell] += came
                kept[count], marks, count = _key(came * scale, marks), 0, count + 1
                if left < span:
                    cell = min(int(left * scale * cells), cells - 1)
                    steps[cell] -= 1
                    moments[cell] -= left
                    kept[count], count = _key(left * scale, DEPARTURE), count + 1
        edges[candidate + 1], level = count, 0.0
        for cell in range(cells):
            if columns[cell, 1] >= 0:
                area = (level + steps[cell] * (cell + 1)) * width - moments[cell]
                features[candidate, columns[cell, 1]] += area
            level += steps[cell]
            if columns[cell, 0] >= 0:
                features[candidate, columns[cell, 0]] += level
            steps[cell] = moments[cell] = 0
    return edges, kept[:count]


@jit
def shares(first: Counts, depth: int, exponents: Array) -> tuple[float, Array]:
    """The cumulant, and the candidates' chances, when each is tilted by e^exponent."""
    chances, total = np.empty(exponents.size), 0.0
    for portion in range(first.size - 1):
        low, high = first[portion], first[portion + 1]
        empty = depth - (high - low)
        top = 0.0 if empty else -np.inf
        for candidate in range(low, high):
            top = max(top, exponents[candidate])
        mass = empty * math.exp(-top) if empty else 0.0
        for candidate in range(low, high):
            chances[candidate] = math.exp(exponents[candidate] - top)
            mass += chances[candidate]
        for candidate in range(low, high):
            chances[candidate] /= mass
        total += top + math.log(mass / depth)
    return total, chances


@jit
def portion_means(first: Counts, chances: Array, features: Array) -> Array:
    """The means of the features under these chances, by portion and feature."""
    means = np.zeros((first.size - 1, features.shape[1]))
    for portion in range(first.size - 1):
        for candidate in range(first[portion], first[portion + 1]):
            for column in range(features.shape[1]):
                means[portion, column] += chances[candidate] * features[candidate, column]
    return means


@jit
def pick(
    first: Counts, chances: Array, features: Array, runs: int, seed: int
) -> tuple[Counts, Array]:
    """By run: each portion's candidate, or −1 for an empty one, and the sum of their features."""
    picked, sums = np.full((runs, first.size - 1), -1), np.zeros((runs, features.shape[1]))
    state = np.uint64(seed)
    for portion in range(first.size - 1):
        below = chances[first[portion] : first[portion + 1]].cumsum()
        for run in range(runs if below.size else 0):
            state, share = uniform(state)
            if share < below[-1]:
                candidate = picked[run, portion] = first[portion] + np.searchsorted(
                    below, share, "right"
                )
                for column in range(features.shape[1]):
                    sums[run, column] += features[candidate, column]
    return picked, sums


@jit
def deal(first: Counts, depth: int, runs: int, seed: int) -> Counts:
    """By run: each portion's candidate, or −1. None is used twice, so the runs are independent."""
    picked, state = np.full((runs, first.size - 1), -1), np.uint64(seed)
    for portion in range(first.size - 1):
        candidate = first[portion]
        for run in range(runs):
            state, share = uniform(state)
            if share * (depth - run) < first[portion + 1] - candidate:
                picked[run, portion], candidate = candidate, candidate + 1
    return picked


@jit
def joined(picked: Counts, ends: Counts, changes: Keys) -> Keys:
    """The changes of some candidates."""
    count = 0
    for candidate in picked:
        count += ends[candidate + 1] - ends[candidate] if candidate >= 0 else 0
    together, count = np.empty(count, np.uint32), 0
    for candidate in picked:
        if candidate >= 0:
            own, rest = changes[ends[candidate] : ends[candidate + 1]], together[count:]
            for index in range(own.size):
                rest[index] = own[index]
            count += own.size
    return together

"""Extra copies that take a step which is too unlikely for splitting to find by itself.

For one stretch, a probe goes beside its parent's ordinary child with one rate multiplied: that of
a reaction which hardly ever fires, or that of the arrivals. Both are weighted by the balance
heuristic of multiple importance sampling, so a step of any small chance is taken without a bias.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.detection.base import Counts
from chemrx.signals import Array
from chemrx.support.compiling import jit
from chemrx.support.rng import uniform

# A step is unlikely if a copy is due less than so many in a stretch. A probe may take it so often.
UNLIKELY, MOST_FIRINGS = 0.005, 3
# The probes for one unlikely step and for all of them, as shares of the copies.
_EACH, _ALL = 1 / 24, 1 / 6
# Where many molecules arrive at once, their number is shifted by so many deviations.
_SHIFTS = np.array([-12, -9, -6.5, -4.2, -2, 2, 4, 6, 8.0])
_EACH_SHIFT = 0.25
# The chance that an ordinary child takes the tilt that a guide has for it.
_TILTED = 0.6


class Probes(NamedTuple):
    """The kinds of probe in one stretch. A channel is a reaction, or a kind's arrivals."""

    channels: Counts
    forced: NDArray[np.bool_]
    """By kind of probe: whether it counts only if its channel fires 1 to `MOST_FIRINGS` times."""
    expected: Array
    """By ordinary child and kind of probe: how many such probes it gets on average."""
    factors: Array


def shifted(channel: int, due: float, count: int) -> Probes:
    """The probes of a burst in which `due` molecules arrive, beside so many ordinary children."""
    factors = np.maximum(1 + _SHIFTS / (2 * math.sqrt(due)), 0.1) ** 2
    shape = (count, factors.size)
    return Probes(
        np.full(factors.size, channel),
        np.zeros(factors.size, dtype=bool),
        np.full(shape, _EACH_SHIFT),
        np.broadcast_to(factors, shape),
    )


def together(first: Probes, second: Probes) -> Probes:
    """The kinds of probe of both."""
    return Probes(*(np.concatenate(pair, axis=-1) for pair in zip(first, second, strict=True)))


@jit
def unlikely(due: Array, parents: Counts, weights: Array, allowed: Counts, least: float) -> Probes:
    """The probes of the `allowed` channels. `due` is their firings, by parent and channel.

    Half of a channel's probes go evenly to the children, and half by the weight that they move.
    """
    count = parents.size
    channels, typical, kinds = np.empty(allowed.size, np.int64), np.zeros(allowed.size), 0
    for channel in allowed:
        rare, common, total, flux = 0, 0, 0.0, 0.0
        for child in range(count):
            own = due[parents[child], channel]
            common += own >= UNLIKELY
            if 0 < own < UNLIKELY:
                rare, total, flux = rare + 1, total + own, flux + own * weights[child]
        if flux > least and total * 8 < count * _EACH:
            # A rate that was 0 in the last stretch may wake in this one.
            channels[kinds], typical[kinds] = channel, 0.0 if common else total / rare
            kinds += 1
    expected, factors = np.zeros((count, kinds)), np.ones((count, kinds))
    budget = count * min(_EACH, _ALL / max(kinds, 1))
    for kind in range(kinds):
        even, flux = 0.0, 0.0
        for child in range(count):
            own = due[parents[child], channels[kind]]
            rate = own if own > 0 else typical[kind]
            if rate < UNLIKELY and rate * weights[child] > least / count:
                expected[child, kind], factors[child, kind] = 1.0 if own > 0 else 0.1, 1 / rate
                even += expected[child, kind]
                flux += expected[child, kind] * rate * weights[child]
        for child in range(count if even else 0):
            share = 1 / even + weights[child] / factors[child, kind] / flux
            expected[child, kind] = min(expected[child, kind] * share * budget / 2, 4.0)
    return Probes(channels[:kinds], np.ones(kinds, np.bool_), expected, factors)


class Children(NamedTuple):
    """The children of one stretch: first the ordinary ones, and then the probes."""

    beside: Counts
    """The ordinary child that each one is, or goes beside."""
    kinds: Counts
    """The kind of probe, or −1."""
    limited: Counts
    """The channel that a forced probe has to fire, or −1."""
    factors: Array
    """By child and channel."""


@jit
def placed(probes: Probes, rows: Counts, logs: Array, seed: int) -> Children:
    """Draw the probes. An ordinary child may be tilted by its row of `logs`, unless that is −1."""
    count, kinds = probes.expected.shape
    room = count + int(probes.expected.sum()) + kinds + 1
    beside, kind_of, limited = np.arange(room), np.full(room, -1), np.full(room, -1)
    factors, tilts = np.ones((room, logs.shape[1])), np.exp(logs)
    state, total = np.uint64(seed), count
    for child in range(count):
        if rows[child] >= 0:
            state, share = uniform(state)
            for channel in range(logs.shape[1] if share < _TILTED else 0):
                factors[child, channel] = tilts[rows[child], channel]
    for kind in range(kinds):
        (state, place), channel = uniform(state), probes.channels[kind]
        for child in range(count):
            place += probes.expected[child, kind]
            while place >= 1:
                beside[total], kind_of[total] = child, kind
                limited[total] = channel if probes.forced[kind] else -1
                factors[total, channel] = probes.factors[child, kind]
                place, total = place - 1, total + 1
    return Children(beside[:total], kind_of[:total], limited[:total], factors[:total])


@jit
def balanced(
    probes: Probes, rows: Counts, logs: Array, children: Children, weights: Array, effort: Array
) -> Array:
    """The children's weights. `effort` is each channel's firings, and then each one's due."""
    found, channels, excess = np.empty(len(effort)), logs.shape[1], np.expm1(logs)
    for child in range(len(effort)):
        ordinary, density = children.beside[child], 1.0
        row = rows[ordinary]
        if row >= 0:
            log = 0.0
            for channel in range(channels):
                log += effort[child, channel] * logs[row, channel]
                log -= effort[child, channels + channel] * excess[row, channel]
            density += _TILTED * (math.exp(log) - 1)
        for kind in range(probes.channels.size):
            channel, factor = probes.channels[kind], probes.factors[ordinary, kind]
            fired = effort[child, channel]
            if probes.forced[kind] and not 1 <= fired <= MOST_FIRINGS:
                density = np.inf if kind == children.kinds[child] else density
            elif probes.expected[ordinary, kind]:
                log = fired * math.log(factor) - (factor - 1) * effort[child, channels + channel]
                density += probes.expected[ordinary, kind] * math.exp(log)
        found[child] = weights[ordinary] / density
    return found


@jit
def joined_effort(reactions: Array, arrivals: Array) -> Array:
    """The `effort` of all channels, from the engine's and that by kind of molecule and child."""
    count, kinds = reactions.shape[1] // 2, len(arrivals)
    effort = np.empty((len(reactions), 2 * (count + kinds)))
    for child in range(len(reactions)):
        for side in range(2):
            for channel in range(count):
                own = reactions[child, side * count + channel]
                effort[child, side * (count + kinds) + channel] = own
            for kind in range(kinds):
                effort[child, side * (count + kinds) + count + kind] = arrivals[kind, child, side]
    return effort

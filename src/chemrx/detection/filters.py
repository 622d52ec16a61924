"""The paper's filters, as functions of a receptor history of your own.

A history is the number of active receptors x_*(t), as `Steps` or as a pair (times, counts). Each
count holds until the next time, and the last one for ever. Every filter starts from 0 at the
history's first time, and gives an array by time and symbol. The largest entry names the symbol.

>>> history = ([0.0, 0.4, 1.1, 1.5], [0, 1, 2, 1])
>>> pulses = [Steps.from_durations([(50, a)], then=1) for a in (11, 58)]
>>> exact_filter(history, pulses, [1, 2], receptors=3, g_plus=0.02).round(2).tolist()
[[1.87, 1.28], [3.92, 3.48]]
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from chemrx.channel import Channel
from chemrx.channel.emissions import releases_of
from chemrx.circuit.hill import Hill, clipped_log_probability
from chemrx.config.ber import PARTICLES
from chemrx.detection.history import (
    Signal,
    checked_constant,
    checked_events,
    checked_signal,
    checked_times,
)
from chemrx.detection.likelihood import LEAST_SAMPLE, Estimate, Likelihood
from chemrx.detection.posterior import Template
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed


def exact_filter(
    history: Signal,
    references: Sequence[Signal],
    times: ArrayLike,
    *,
    receptors: int,
    g_plus: float,
) -> Array:
    """L_k (Chou, Eq. 4), where symbol k would put exactly `references[k]` molecules at hand.

    Args:
        history: the active receptors x_*, with every change, as `Steps` or as (times, counts).
        references: for each symbol, the count of molecules over time.
        times: when to read the filter, in seconds and in rising order.
        receptors: their number, M.
        g_plus: the activation constant, per molecule and second.

    Returns:
        The log-likelihoods by time and symbol, from 0 at the history's start.
    """
    active, g_plus = checked_events(history, receptors), checked_constant(g_plus, "g_plus")
    times = checked_times(times, active.times[0])
    rises = active.times[1:][np.diff(active.values) > 0]

    def one(reference: Steps) -> Array:
        gains = np.append(0, np.cumsum(xlogy(1, reference.at(rises))))
        exposure = _integral(lambda x, count: (receptors - x) * count, times, active, reference)
        return np.asarray(gains[rises.searchsorted(times, side="right")] - g_plus * exposure)

    return np.column_stack([one(r) for r in _signals(references, "references", active.times[0])])


def intermediate_filter(
    history: Signal,
    signal: Signal,
    references: Sequence[Signal],
    times: ArrayLike,
    *,
    g_minus: float,
) -> Array:
    """L̂_k (Chou, Eq. 5): the integral of g_minus·x_*·(ln λ_k − λ_k/u), for the input `signal` u.

    Args:
        history: the active receptors x_*. A sampled or mean trace will do.
        signal: the count of molecules that the receptors saw. It must stay above 0.
        references, times: as for `exact_filter`. The references λ_k must stay above 0.
        g_minus: the rate of deactivation, per second.

    Returns:
        The integrals by time and symbol.
    """
    active, signal, times = _driven(history, signal, times, g_minus)
    references = _signals(references, "references", active.times[0])

    def rate(x: Array, u: Array, reference: Array) -> Array:
        if not (u.all() and reference.all()):
            raise ChemrxError(
                "the intermediate approximation divides by the signal and takes the logarithm of "
                "each reference, so neither may be 0. Give them a basal level."
            )
        return np.asarray(g_minus * x * (np.log(reference) - reference / u))

    return np.column_stack([_integral(rate, times, active, signal, r) for r in references])


def clipped_filter(
    history: Signal,
    signal: Signal,
    amplitudes: Sequence[float],
    times: ArrayLike,
    *,
    g_minus: float,
) -> Array:
    """L̃_k (Chou, Eq. 8): the integral of g_minus·x_*·[ln a_k − a_k/u]₊.

    Args:
        history, signal, times, g_minus: as for `intermediate_filter`, but the signal may be 0.
        amplitudes: a_k, each symbol's count of molecules while its pulse is on.

    Returns:
        The integrals by time and symbol.
    """
    active, signal, times = _driven(history, signal, times, g_minus)

    def one(a: float) -> Array:
        return _integral(lambda x, u: x * clipped_log_probability(a, u), times, active, signal)

    levels = [checked_constant(a, "each amplitude") for a in _listed(amplitudes, "amplitudes")]
    return g_minus * np.column_stack([one(a) for a in levels])


def hill_filter(
    history: Signal,
    signal: Signal,
    hills: Sequence[tuple[float, float, float]],
    times: ArrayLike,
    *,
    g_minus: float,
) -> Array:
    """y_k (Chou, Eq. 9): the integral of g_minus·x_*·Hill(u), for each symbol's (h, H, n).

    Args:
        history, signal, times, g_minus: as for `clipped_filter`.
        hills: each symbol's height h, half-way count H and exponent n.

    Returns:
        The integrals by time and symbol.
    """
    active, signal, times = _driven(history, signal, times, g_minus)

    def one(coefficients: tuple[float, float, float]) -> Array:
        if np.shape(coefficients) != (3,):
            raise ChemrxError("hills: give a list with one (h, H, n) for each symbol.")
        hill = Hill(*map(checked_constant, coefficients, Hill._fields))
        return _integral(lambda x, u: x * hill(u), times, active, signal)

    return g_minus * np.column_stack([one(hill) for hill in _listed(hills, "hills")])


def map_filter(
    history: Signal,
    channel: Channel,
    emissions: Sequence[Signal],
    times: ArrayLike,
    *,
    receptors: int,
    g_plus: float,
) -> Array:
    """Z_k (Chou, Eq. 3), with the channel's exact mean under each symbol's emission rate.

    Args:
        history, times, receptors, g_plus: as for `exact_filter`.
        channel: from `prepare_channel`, with one kind of molecule, up to the last of the times.
        emissions: what the transmitter emits for each symbol, as from `emission`.

    Returns:
        The approximate log-likelihoods by time and symbol.
    """
    active, sent, times = _received(history, channel, emissions, times, receptors)
    g_plus = checked_constant(g_plus, "g_plus")
    return Template.of_channel(channel, sent).filter(active, times, float(receptors), g_plus)


def optimal_filter(
    history: Signal,
    channel: Channel,
    emissions: Sequence[Signal],
    times: ArrayLike,
    *,
    receptors: int,
    g_plus: float,
    particles: int = PARTICLES,
    seed: int = 1,
) -> Estimate:
    """The optimal filter (Chou, Eq. 2), as a particle filter.

    Args:
        history, channel, emissions, times, receptors, g_plus: as for `map_filter`. The history
            must start at time 0, the medium must be the box, and the emissions have no releases.
        particles: how many to use for each symbol.
        seed: of the particles' random numbers.

    Returns:
        `log_likelihood` and the sample's `effective_size`, both by time and symbol. Where the
        sample has collapsed, the log-likelihood is NaN.
    """
    active, sent, times = _received(history, channel, emissions, times, receptors)
    checked_signal(active, "history", start=0)
    if any(releases_of(each).size for each in sent):
        raise ChemrxError(
            "emissions: the optimal filter assumes Poisson emission, with no release."
        )
    if checked_constant(particles, "particles") % 1 or particles < 2 * LEAST_SAMPLE:
        raise ChemrxError(f"particles must be a whole number of {2 * LEAST_SAMPLE} or more.")
    constants = (receptors, checked_constant(g_plus, "g_plus"), derive_seed(seed, "optimal"))
    logs, sizes = Likelihood(channel, sent, int(particles)).estimate(active, times, *constants)
    return Estimate(np.where(sizes < LEAST_SAMPLE, np.nan, logs), sizes)


def _listed(entries: Sequence, name: str) -> list:
    listed = list(entries) if np.iterable(entries) else []
    if not listed:
        raise ChemrxError(f"{name}: give a list with one entry for each symbol.")
    return listed


def _signals(signals: Sequence[Signal], name: str, start: float) -> list[Steps]:
    return [checked_signal(s, f"{name}[{k}]", start) for k, s in enumerate(_listed(signals, name))]


def _driven(
    history: Signal, signal: Signal, times: ArrayLike, g_minus: float
) -> tuple[Steps, Steps, Array]:
    """The approximations only integrate x_*, so a sampled or mean trace serves them too."""
    active = checked_signal(history, "history")
    checked_constant(g_minus, "g_minus")
    start = active.times[0]
    return active, checked_signal(signal, "signal", start), checked_times(times, start)


def _received(
    history: Signal, channel: Channel, emissions: Sequence[Signal], times: ArrayLike, receptors: int
) -> tuple[Steps, list[Steps], Array]:
    active, sent = checked_events(history, receptors), _signals(emissions, "emissions", 0)
    if channel.config.kinds:
        raise ChemrxError(
            "the filters assume one kind of molecule. Give one of the channel's parts."
        )
    if min(steps.times[0] for steps in (active, *sent)) < 0:
        raise ChemrxError("the channel starts empty at time 0, so no signal may start before that.")
    return active, sent, checked_times(times, active.times[0], channel.horizon)


def _integral(rate: Callable[..., Array], times: Array, *signals: Steps) -> Array:
    """The integral of `rate` of the signals' values, from the first one's start to each time."""
    edges = np.unique(np.concatenate([times, *(signal.times for signal in signals)]))
    edges = edges[(edges >= signals[0].times[0]) & (edges <= times[-1])]
    areas = rate(*(signal.at(edges[:-1]) for signal in signals)) * np.diff(edges)
    return np.append(0, np.cumsum(areas))[edges.searchsorted(times)]

"""Choose whether a circuit's runs draw every crossing, only the encounters, or take the mean."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from chemrx import limits
from chemrx.channel import Channel
from chemrx.channel.emissions import releases_of
from chemrx.channel.prepared import medium_kind
from chemrx.channel.shortcuts import Averaged, averaged, encountered, lingering
from chemrx.circuit.cell import read_ids
from chemrx.circuit.contract import INPUT
from chemrx.circuit.fast_input import SUMMED, jumps, obstacle, sensing, total_slope
from chemrx.circuit.variability import shares_of
from chemrx.errors import Finding, InvalidInput, without_warnings
from chemrx.link.loop import Receiver, Recorder, Transmitter
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.signals import Array

if TYPE_CHECKING:
    from chemrx.link.prepared import Link

ALL, ENCOUNTERS, MEAN = "all", "encounters", "mean"
# In units of `BaseMedium.work`, one run is: too cheap for any shortcut; too cheap for a limit; and
# so dear that a coarser limit will do. A shortcut must cost at most this share of the crossings.
_CHEAP, _AFFORDABLE, _DEAR, _SHARE = 2e5, 2e6, 2e7, 1 / 3
# The most that `auto` neglects, where the crossings can be afforded and where they are dear.
_SLIGHT, _TOLERATED = 0.002, 0.05
_PILOT_RUNS, _PILOT_TIMES, _HEADROOM = 8, 40, 1.25


class Crossings(NamedTuple):
    """How the input of a link's circuits is drawn."""

    method: str
    note: str = ""
    """What a shortcut does; or for `ALL`, any reason why there is none."""
    neglected: float = 0.0
    """The largest share by which the molecules' returns would widen a reaction's variance."""
    channel: Channel | None = None
    """A shortcut's stand-in for the link's channel."""


def crossings(link: "Link", models: Iterable[Model], until: float, exact: bool) -> Crossings:
    """The way that `channel.crossings` asks for, in runs so long. Encounters need `exact`."""
    config, asked = link.config.channel, link.config.channel.crossings
    if asked == ALL or medium_kind(config).is_fixed or not link.receptors:
        return Crossings(ALL)
    if reason := _link_obstacle(link):
        return _none(asked, reason)
    # A medium that is slow to prepare is not prepared for the sake of this choice.
    if asked == "auto" and (config.resolution or medium_kind(config).sketch(config, until)):
        return Crossings(ALL)
    channel = link.channel_until(until)
    if asked == "auto" and _work(link, channel) < _CHEAP:
        return Crossings(ALL)
    models = list(models)
    for model in models:
        if reason := obstacle(model.network, read_ids(link.config)):
            return _none(asked, reason)
    return _shortcut(link, channel, models, asked, exact)


def _link_obstacle(link: "Link") -> str | None:
    config, receiver = link.config.channel, link.config.receiver
    if link.period:
        return "a stream draws them all"
    if receiver.design != "none" and not receiver.free:
        return f"the {receiver.design} design needs them"
    if config.kinds or medium_kind(config)(config).holds:
        return "the receiver is not passive, or there are several kinds of molecule"
    return None


def _none(asked: str, reason: str) -> Crossings:
    if asked != "auto":
        problem = f"channel.crossings: {asked} is not possible, since {reason}."
        raise InvalidInput([Finding(problem, "Remove it.")])
    return Crossings(ALL, f"The crossings cannot be left out, since {reason}.")


def _work(link: "Link", channel: Channel) -> float:
    return max(channel.medium.work(channel, sent, channel.horizon) for sent in link.emissions)


def _shortcut(
    link: "Link", channel: Channel, models: list[Model], asked: str, exact: bool
) -> Crossings:
    work = _work(link, channel)
    linear = all(total_slope(model.network) is not None for model in models)
    meets = linear and exact and asked != MEAN and encountered(channel, 1) is not None
    if asked == ENCOUNTERS and exact and not meets:
        return _none(
            asked,
            "they need a sphere in free space that starts empty"
            if linear
            else "a rate is not linear in the input",
        )
    if asked == "auto" and not meets and work < _AFFORDABLE:
        return Crossings(ALL)
    mean = averaged(channel, link.emissions)
    if mean.peak > SUMMED and any(jumps(model.network) for model in models):
        return _none(asked, f"a rate jumps with the input, whose mean is over {SUMMED:g} molecules")
    pace, slope = np.max([_pilot(link, mean, model) for model in models], axis=0)
    stay = lingering(channel)
    neglected = float(pace * stay) if pace else 0.0
    if meets and (
        met := encountered(channel, float(f"{_HEADROOM * slope or 1 / channel.horizon:.2g}"))
    ):
        kept = max(
            met.medium.molecules_kept(met, e, channel.horizon, False) for e in link.emissions
        )
        # A release has a fixed number of molecules, and each can be a candidate only once.
        fits = met.chances[0] <= 1 or not any(releases_of(sent).size for sent in link.emissions)
        cheap = (
            _work(link, met) < min(_SHARE * work, limits.RUN_WORK)
            and kept < limits.PATH_CHANGES / 2
        )
        if fits and (cheap or asked == ENCOUNTERS):
            note = (
                "Only the encounters that may react are drawn. That is exact while each molecule "
                f"inside reacts at most {met.rate:g} times a second, which is {_HEADROOM:g} times "
                "the most in some trial runs. Any surplus follows the exact mean."
            )
            return Crossings(ENCOUNTERS, note, 0.0, met)
        if asked == ENCOUNTERS:
            return _none(asked, "each molecule of a release would have more than one of them")
    allowed = _TOLERATED if work > _DEAR else _SLIGHT if work >= _AFFORDABLE else -1
    if asked == "auto" and neglected > allowed:
        reason = (
            f"the limit of fast diffusion would neglect {neglected:.2g} of a reaction's variance"
        )
        mend = "To take it even so, set channel.crossings: mean."
        return Crossings(ALL, f"The crossings are not left out, since {reason}. {mend}")
    note = (
        "The limit of fast diffusion is used: each look at the input is an independent Poisson "
        f"count with the exact mean. That neglects the returns of a molecule, for {stay:.2g} s in "
        f"all, which would add up to {neglected:.2g} of itself to a reaction's variance."
    )
    return Crossings(MEAN, note, neglected, mean)


def _pilot(link: "Link", channel: Averaged, model: Model) -> tuple[float, float]:
    """Over the states of a few runs, the most of two rates.

    One is the sum of each rate's variance over its mean, under a Poisson input. The other is how
    often one molecule reacts, or 0 if the rates are not linear.
    """
    network, times = model.network, np.linspace(0, channel.horizon, _PILOT_TIMES + 1)
    reactions, slope = sensing(network), total_slope(network)
    names = sorted(set().union(*(r.rate.names for r in reactions)) - {INPUT, TIME})
    recorder = Recorder((INPUT, *names), None, times)
    with without_warnings():
        receiver = Receiver(model, channel, recorder, variability=shares_of(link.config))
    transmitter = Transmitter(channel, link.emissions, channel.horizon)
    messages = transmitter.single_symbols(range(_PILOT_RUNS), link.config.seed, "crossings")
    traces = [trace.amounts for _, (trace,) in transmitter.send(messages, [receiver])]
    grades, *columns = np.concatenate(traces).T[..., None]
    means = channel.unit * grades**2
    state = dict(zip(names, columns, strict=True)) | {TIME: np.tile(times, len(traces))[:, None]}
    # A state that lasts no longer than the input takes to arrive is judged at the peak.
    counts, weights = _poisson(np.where(means > 1e-3 * channel.peak, means, channel.peak))
    pace = np.zeros(len(means))
    for reaction in reactions:
        rates = np.nan_to_num(evaluate(reaction.rate, state | {INPUT: counts}))
        mean = (weights * rates).sum(axis=1, keepdims=True)
        pace += (weights * (rates - mean) ** 2).sum(axis=1) / np.maximum(mean[:, 0], 1e-300)
    return float(pace.max()), float(np.max(evaluate(slope, state))) if slope else 0.0


def _poisson(means: Array) -> tuple[Array, Array]:
    """For a column of means: counts around each, and their weights."""
    reach = 6 * np.sqrt(means) + 6
    counts = np.floor(np.maximum(means - reach, 0)) + np.ceil(reach / 20) * np.arange(41)
    return counts, softmax(xlogy(counts, np.maximum(means, 1e-300)) - gammaln(counts + 1), axis=1)

"""The optimal filter's error rate, which no circuit behind the same receptors can beat."""

import itertools
import math
from functools import cached_property

import numpy as np
from scipy.special import softmax

from chemrx.channel import prepare_channel
from chemrx.channel.emissions import frequencies
from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.detection.base import Scene
from chemrx.detection.likelihood import LEAST_SAMPLE, field_work
from chemrx.detection.optimal import COLLAPSED_SHARE, Optimal
from chemrx.detection.receptors import receptor_constants
from chemrx.engines import make_engine
from chemrx.errors import ChemrxError
from chemrx.link.limits.limit import Limit, decided_at
from chemrx.link.loop import Receiver, Recorder, Transmitter
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed

_NAME = "optimal filter"
_SECONDS, _FEWEST_RUNS, _PILOT_RUNS = 5.0, 50, 12
# The particles are as many as give about this effective number, within these bounds.
_EFFECTIVE, _FEWEST_PARTICLES, _MOST_PARTICLES = 40, 100, 5_000
# The mean must rest on as many runs as this, in Kish's effective number.
_CARRYING = 20


def receptor_limit(link: Link, model: Model, runs: int) -> Limit:
    """The optimal filter's error rate behind the model's receptors, with its 95% interval.

    It simulates at most `runs` for each symbol, and fewer if they would take over some five
    seconds. The filter is told the receptors' constants, so `receiver.variability` plays no part.
    """
    if link.period:
        return Limit.unknown(_NAME, "The optimal filter is known for single symbols alone.")
    for finding in (*Optimal.refusals(link.config), *Optimal.findings(model, len(link.emissions))):
        return Limit.unknown(_NAME, f"The optimal filter does not apply ({finding.problem[:-1]}).")
    if runs < _FEWEST_RUNS:
        return Limit.unknown(_NAME, f"It takes at least {_FEWEST_RUNS} runs for each symbol.")
    try:
        return _estimated(_Sampler(link, model), runs)
    except ChemrxError as error:
        return Limit.unknown(_NAME, f"The optimal filter could not be run: {error}")


class _Sampler:
    """Importance sampling of receptor histories, from the symbols and from emissions between them.

    The error rate is the integral of all the symbols' likelihoods but the largest, over their
    number. The filter gives every emission's likelihood, and so each history's weight too.
    """

    def __init__(self, link: Link, model: Model) -> None:
        self.link, self.model, self.until = link, model, decided_at(link)
        self.channel = prepare_channel(link.config.channel, self.until)
        rising = sorted(link.emissions, key=self._exposure)
        self.emissions = (*link.emissions, *itertools.starmap(_between, itertools.pairwise(rising)))

    def terms(self, runs: int, particles: int, label: str) -> tuple[Array, Array]:
        """By emission and run: a term whose mean is the error rate, and its effective particles."""
        times, seed = np.array([self.until]), derive_seed(self.link.config.seed, _NAME, label)
        model, channel, symbols = self.model, self.channel, len(self.link.emissions)
        optimal = Optimal(Scene(model, channel, self.emissions, times, (), seed, particles))
        receiver = Receiver(model, channel, Recorder((), ACTIVE, times))
        transmitter = Transmitter(channel, self.emissions, self.until)
        sent = transmitter.send(transmitter.single_symbols(range(runs), seed), [receiver])
        estimates = np.array([optimal.estimate(trace) for _, (trace,) in sent])
        with np.errstate(invalid="ignore"):
            shares = softmax(estimates[:, 0, 0], axis=1)
        ranked = np.sort(shares[:, :symbols] * frequencies(self.link.emissions), axis=1)
        terms = ranked[:, :-1].sum(axis=1) * len(self.emissions) / symbols
        # The noise of an emission that is far less likely than the second symbol does no harm.
        sizes = np.where(shares < 0.01 * ranked[:, -2:-1], np.inf, estimates[:, 1, 0]).min(axis=1)
        return terms.reshape(-1, runs), sizes.reshape(-1, runs)

    def seconds(self, particles: int) -> float:
        """Roughly the processor time for one run of every emission."""
        channel, until, count = self.channel, self.until, len(self.emissions)
        receptors, g_plus = receptor_constants(self.model)
        activations = receptors * g_plus * np.array(list(map(self._exposure, self.emissions)))
        moves = sum(channel.medium.work(channel, sent, until) for sent in self.emissions)
        shapes = 1 if self.link.config.symbols.rates and not channel.interference else count
        fields = shapes * (field_work(channel, until) + 10 * channel.grid.loss.size * activations)
        weights = count * particles * activations * (1 + activations / 300)
        each = 3e-4 + 4e-9 * fields + 4e-8 * weights
        return float(each.sum() + 1e-7 * moves + 5e-8 * count * self._firings)

    @cached_property
    def _firings(self) -> float:
        """The model's reactions in one run of a middling emission."""
        engine = make_engine(self.model, "compiled", input=INPUT)
        seed = derive_seed(self.link.config.seed, _NAME, "effort")
        engine.bias([0], np.ones((1, len(self.model.network.reactions))))
        engine.run([self.until], self.channel.paths().draw(self.emissions[-1], seed), seed)
        return float(engine.effort()[0].sum())

    def _exposure(self, sent: Steps) -> float:
        return float(self.channel.mean(sent, self.until, integrated=True))


def _between(first: Steps, second: Steps) -> Steps:
    """An emission whose histories the filter finds hard to give to either symbol."""
    times = np.union1d(first.times, second.times)
    return Steps(times, ((np.sqrt(first.at(times)) + np.sqrt(second.at(times))) / 2) ** 2)


def _estimated(sampler: _Sampler, runs: int) -> Limit:
    slow = Limit.unknown(_NAME, "The optimal filter would take too long on this link.")
    least = sampler.seconds(_FEWEST_PARTICLES)
    if least * _FEWEST_RUNS > _SECONDS:
        return slow
    terms, sizes = sampler.terms(_PILOT_RUNS, _FEWEST_PARTICLES, "pilot")
    noise = np.nan_to_num((terms / sizes).sum() / (terms.sum() or 1), nan=1)
    particles = min(int(max(_EFFECTIVE * noise, 1) * _FEWEST_PARTICLES), _MOST_PARTICLES)
    affordable = int((_SECONDS - _PILOT_RUNS * least) / sampler.seconds(particles))
    if affordable < _FEWEST_RUNS // 2:
        return slow
    runs = runs * len(sampler.link.emissions) // len(sampler.emissions) - _PILOT_RUNS
    terms, sizes = sampler.terms(min(runs, affordable), particles, "scored")
    if not terms[sizes < LEAST_SAMPLE].sum() <= COLLAPSED_SHARE * terms.sum():
        return Limit.unknown(_NAME, "The optimal filter's sample of particles collapses here.")
    if terms.sum() ** 2 <= _CARRYING * (terms**2).sum():
        reason = f"The optimal filter errs too rarely to be measured in {terms.size:,} runs."
        return Limit.unknown(_NAME, reason)
    rate = float(terms.mean())
    error = math.sqrt(terms.var(axis=1, ddof=1).mean() / terms.size)
    # The mean of a few large terms is skewed, so the interval is even in its logarithm.
    factor = math.exp(1.96 * error / rate)
    note = (
        f"The likeliest symbol, given the whole history of {sampler.model.network.start('M'):g} "
        f"receptors up to {sampler.until:g} s."
    )
    return Limit(_NAME, rate, rate / factor, rate * factor, terms.size, "importance sampling", note)

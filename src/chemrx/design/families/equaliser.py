"""Equalisers: counters with a memory, which takes the intersymbol interference off each count."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.circuit.contract import ACTIVE, INPUT, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.source import receiver_front
from chemrx.circuit.variability import ALL
from chemrx.design.brief import Brief
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.surrogates.cancellation import (
    ECHO,
    FEEDBACK,
    MEMORY_SHARE,
    Cancellation,
    Fit,
)
from chemrx.design.surrogates.sensing import SENSED, Periods, Training, add_probes, sensed
from chemrx.design.uptake import Uptake, with_speeds
from chemrx.signals import Array

_MOST_SYMBOLS, _REPORTERS, _MOST_TRIPLINGS = 4, 10, 4
# The share of the budget that is aimed at. Under fading, other streams send more or less.
_AIM, _AIM_IF_FADING = 0.96, 0.88
# A weight is left out if it makes less than this share of its contest's votes.
_SLIGHT = 0.003


class _Scale(NamedTuple):
    """The molecules that are made for each one sensed."""

    votes: float
    echoes: float
    triplings: int = 0
    counted: float = 1.0
    """On a surface: how often a token is tripled, and the share of the molecules that give one."""


class Equaliser(Family):
    """The weights are fitted to what the receiver senses in simulated streams."""

    name, remembers = "equaliser", True
    description = (
        "The signal makes votes. A memory of earlier signals or decisions makes vetoes, which take "
        "off the intersymbol interference, and the rest is set against a fixed pool."
    )

    def __init__(self, brief: Brief, training: Training | None = None) -> None:
        """Any `training` takes the place of simulated streams."""
        super().__init__(brief)
        assert brief.stream
        self._high, self._training = brief.stream.reset_share, training
        self._limited = bool(brief.config.chemistry)
        self._holds = brief.chemistry.passive_volume is None
        self._sensor = ACTIVE if self._limited else INPUT
        self._front = receiver_front(brief.config) or Front()

    @classmethod
    def suited(cls, brief: Brief) -> list[Self]:
        config, clocked = brief.config, brief.period and not brief.own_clock
        if not clocked or brief.obstacle or config.channel.kinds or brief.symbols > _MOST_SYMBOLS:
            return []
        # Within limits, a passive receiver senses only through receptors that leave the signal be.
        binding = (receiver_front(config) or Front()).signal == INPUT
        return [] if binding and config.chemistry else [cls(brief)]

    def again(self, brief: Brief) -> Self:
        """It keeps its training, which no budget or limit changes."""
        other = type(self)(brief, self._training)
        vars(other).update({"periods": self.periods} if "periods" in vars(self) else {})
        return other

    @cached_property
    def periods(self) -> Periods:
        """What the circuit's front senses in training."""
        add_probes(parts := self._opening(), None if self._holds else self._sensor)
        return sensed(self.brief, self._closed(parts, [SENSED]), self._training)

    def _searching(self, budget: float | None) -> Cancellation:
        brief = self.brief
        budget = (budget or BUDGET) * (_AIM_IF_FADING if brief.config.channel.fades else _AIM)
        known = (self.periods, self._high, budget, self._holds, brief.variability(ALL))
        return Cancellation(*known, reads_early=not (self._limited or self._holds))

    @property
    def _choices(self) -> list[tuple[str, ...]]:
        """A latch has to be inhibited while the votes are cleared, which is not mass action."""
        return [(ECHO,), *[(FEEDBACK,), (ECHO, FEEDBACK)] * (not self._limited)]

    def promise(self, budget: float | None) -> float:
        """Roughly the logarithm of the error rate that a design would reach."""
        return self._searching(budget).richest(self._choices[-1]).loss

    def design(self, budget: float | None) -> Designed:
        brief, self._search = self.brief, self._searching(budget)
        fit, budget = self._search.best(self._choices), self._search.budget
        terms = np.abs(fit.weights * fit.means)
        slight = terms < _SLIGHT * terms.max(axis=1, keepdims=True)
        self._fit = fit._replace(weights=np.where(slight, 0, fit.weights))
        self._scale, self._values = self._scaled(self._fit, budget), dict[str, float]()
        model = with_speeds(brief, brief.composed(text := self.text()))
        self._values |= Uptake(brief, self._scale.counted < 1).values(model, self._scale.counted)
        values = {name: float(f"{x:.4g}") if x % 1 else x for name, x in self._values.items()}
        return Designed(model.with_values(brief.unpinned(values)), text, math.exp(fit.loss))

    def _scaled(self, fit: Fit, budget: float) -> _Scale:
        """The largest gains that the budget and any limits allow."""
        (early, late, *_), terms = fit.means, (np.abs(fit.weights) * fit.means).sum(axis=0)
        # By mass action alone, a sensor also works while the clock clears what it makes.
        vetoes, memory = terms[2:-1].sum(), self._search.size(ECHO)
        if self._limited:
            amounts = (early + late) / fit.chain.paces
            vetoes = -fit.weights[:, 2:-1].sum(axis=0) @ amounts / (1 - self._high)
        if not self._holds:
            signal = terms[:2].sum() * (1 + self._limited * early / late)
            votes = budget * (1 - MEMORY_SHARE * len(fit.sources)) / (signal + vetoes)
            fastest = self.brief.chemistry.step if self._limited else math.inf
            return _Scale(min(votes, fastest), min(memory, fastest))
        for triplings in range(_MOST_TRIPLINGS, -1, -1):
            votes, echoes = 2 * 3**triplings, 2 * 3 ** max(triplings - 1, 0)
            spare = 1 - MEMORY_SHARE * (FEEDBACK in fit.sources)
            made = votes * (terms[1] + vetoes) + echoes * late * (ECHO in fit.sources)
            if made <= spare * budget:
                break
        counted = min(spare * budget / made, 1)
        return _Scale(votes * counted, echoes * counted, triplings, counted)

    def text(self) -> str:
        brief, parts, contests = self.brief, self._opening(), self._search.contests
        pairs = [ids.contestants(brief.symbols, *pair) for pair in contests]
        empty = [*self._add_uptake(parts, [vote for vote, _ in pairs])] if self._holds else []
        empty += (name for source in self._fit.sources for name in self._add_memory(parts, source))
        for (vote, pool), weights in zip(pairs, self._fit.weights, strict=True):
            empty += self._add_contest(parts, vote, pool, weights)
        if self._used(FEEDBACK):
            empty += self._add_latches(parts)
        else:
            parts.add_readouts(brief.symbols, contests)
        return self._closed(parts, empty)

    def _opening(self) -> Parts:
        parts, reads = Parts(), self._sensor == ACTIVE and not self._holds
        if reads or self.brief.watched or self._front != Front():
            parts.add_receptors(self._front)
        return parts

    def _closed(self, parts: Parts, empty: list[str]) -> str:
        if self._limited and "titration.ant" in parts.modules:
            parts.add("level", "clock_level", [ids.CLOCK_HIGH])
        used = [INPUT] * (self._holds or self._front.signal == INPUT)
        parts.declare(self.brief.symbols, used, [INPUT, CLOCK], list(dict.fromkeys(empty)))
        return receiver_text(parts, self.brief.symbols, self._front)

    def _add_uptake(self, parts: Parts, votes: list[str]) -> Iterator[str]:
        parts.section("Each molecule gives a token, which is multiplied and then casts its votes.")
        token, triplings = "Token0", self._scale.triplings
        yield from Uptake(self.brief, self._scale.counted < 1).add_steps(parts, INPUT, token)[1:]
        for level in range(triplings + 1):
            if level == max(triplings - 1, 0) and self._used(ECHO):
                yield token
                parts.add("copy", "relay", (token, ECHO, token := "Token_copied"), ["k_pass"])
            yield token
            if level < triplings:
                wires = (token, token := f"Token{level + 1}")
                parts.add(f"amplifier{level}", "amplifier", wires, ["k_pass"])
        tokens = [token, *(f"Token_{vote}" for vote in votes[1:])]
        parts.add_relays(tokens, votes)
        yield from tokens

    def _used(self, source: str) -> list[str]:
        """The states of a memory, as far as the last that makes any veto."""
        if source not in self._fit.sources:
            return []
        first = 2 + self._fit.sources.index(source) * (depth := self._fit.chain.states)
        read = np.flatnonzero(self._fit.weights[:, first : first + depth].any(axis=0))
        return [f"{source}{state + 1}" for state in range(read.max(initial=-1) + 1)]

    def _size(self, source: str) -> float:
        """The molecules that enter a memory for each one sensed."""
        return self._scale.echoes if source == ECHO else self._search.size(source)

    def _add_memory(self, parts: Parts, source: str) -> Iterator[str]:
        if not (states := self._used(source)):
            return
        if source == ECHO:
            parts.section("Copies of the signal enter a memory when the clock next rises.")
            if not self._holds:
                self._add_sensor(parts, "sensor", self._sensor, ECHO, self._scale.echoes)
            parts.add("storing", "restart", (ECHO, CLOCK, states[0], "k_reset"))
            yield ECHO
        else:
            parts.section("While the clock is high, the last decision fills a memory.")
            size = self._size(source) / _REPORTERS / self._high / self.brief.until
            for reporter, level in zip(self._reporters, self._search.levels, strict=True):
                if level:
                    self._add_sensor(parts, "clocked_sensor", reporter, states[0], level * size)
        for state, following, pace in zip(
            states, [*states[1:], None], self._fit.chain.paces, strict=False
        ):
            wires = filter(None, (state, following, f"k_{state}"))
            parts.add(f"leave_{state}", "stage" if following else "turnover", wires)
            self._values[f"k_{state}"] = self._capped(pace / self.brief.until)
        yield from states

    def _add_contest(self, parts: Parts, vote: str, pool: str, weights: Array) -> Iterator[str]:
        parts.section(f"Vetoes and the pool {pool} are set against the votes {vote}.")
        veto, bound, gain = f"Veto_{vote}", f"Bound_{vote}", self._scale.votes
        late = "sensor" if self._limited else "late_sensor"
        if weights[0]:
            waiting, product = f"Held_{vote}", vote if weights[0] > 0 else veto
            self._add_sensor(parts, "clocked_sensor", INPUT, waiting, gain * abs(weights[0]))
            parts.add(f"hold_{vote}", "hold", (waiting, CLOCK, product), ("k_pass", "K_hold"))
            yield waiting
        if weights[1] and not self._holds:
            product = vote if weights[1] > 0 else veto
            self._add_sensor(parts, late, self._sensor, product, gain * abs(weights[1]))
        states = itertools.product(self._fit.sources, range(self._fit.chain.states))
        for (source, state), weight in zip(states, weights[2:-1], strict=True):
            if weight:
                time = (1 - self._high) * self.brief.until
                rate = -weight * gain / self._size(source) / time
                self._add_sensor(parts, late, f"{source}{state + 1}", veto, rate)
        parts.add(f"contest_{vote}", "titration", (vote, pool, CLOCK), ("k_a", "k_reset"))
        parts.lines.append(f"contest_{vote}.Bound is {bound}")
        parts.add(f"veto_{vote}", "veto", (veto, vote, bound, pool), ["k_a"])
        for name in (vote, veto):
            parts.add(f"reset_{name}", "reset", (name, CLOCK), ["k_reset"])
        self._values[pool] = max(round(-weights[-1] * gain), 1)
        yield from (vote, pool, veto, bound)

    @property
    def _reporters(self) -> tuple[str, ...]:
        return ("Last0", "Last1") if self.brief.symbols == 2 else outputs(self.brief.symbols)

    def _add_latches(self, parts: Parts) -> tuple[str, ...]:
        parts.section("Reporters follow the contests, and keep the decision through the reset.")
        reporters, symbols = self._reporters, self.brief.symbols
        for pair in self._search.contests:
            for winner, loser in (pair, pair[::-1]):
                vote = ids.contestants(symbols, winner, loser)[0]
                wires = (vote, reporters[winner], reporters[loser], CLOCK)
                parts.add(f"latch{winner}_{loser}", "latch", wires, ("k_read", "K_hold"))
        self._values[reporters[self._search.contests[0][1]]] = _REPORTERS
        return reporters

    def _add_sensor(self, parts: Parts, module: str, sensed: str, made: str, gain: float) -> None:
        constant, clock = f"w_{sensed}_{made}", [CLOCK] * (module != "sensor")
        shared = ["K_hold"] * (module == "late_sensor")
        parts.add(f"tap_{sensed}_{made}", module, (sensed, made, constant, *clock), shared)
        self._values[constant] = self._capped(gain)

    def _capped(self, rate: float) -> float:
        return min(rate, self.brief.chemistry.step) if self._limited else rate

"""Likelihood filters: Z_k in elementary reactions, within the limits of chemistry."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.source import receiver_front
from chemrx.design.brief import Brief
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.surrogates.likelihood_ratio import HEADROOM, Fit, LikelihoodRatios, contest_pairs
from chemrx.design.surrogates.pools import balanced
from chemrx.design.trials import Trials
from chemrx.detection.receptors import activation_constant
from chemrx.errors import ChemrxError
from chemrx.signals import Array

# Seconds of `Trials.cost`, the most runs of a group, and the least factor of a balance.
_ROUNDS = ((1.0, 1000, 0.02), (6.0, 20_000, 0.6))
_ATTEMPTS, _AIM = 3, 0.95
_FEWEST_RUNS, _CLEARINGS, _LEAST_EVENTS = 100, 40.0, 0.05


class _Tap(NamedTuple):
    """A reaction in which a timer's stage, a sensor or both make a vote."""

    name: str
    catalysts: list[str]
    vote: str
    weight: float


class Likelihood(Family):
    """The weights follow from the exact means, and runs of the circuit balance each contest."""

    name = "likelihood filter"
    description = (
        "Each activation of a receptor, or each arrival on a surface, votes for the symbol that "
        "makes it likelier, and time without one votes against. A timer varies the weights."
    )

    @classmethod
    def suited(cls, brief: Brief) -> list[Self]:
        config = brief.config
        if not config.chemistry or brief.obstacle or brief.own_clock or config.channel.kinds:
            return []
        if brief.channel.medium.holds:
            return [cls(brief)] if config.symbols.shapes else []
        written = brief.link.written
        plain = (receiver_front(config) or Front()).signal != INPUT and activation_constant(written)
        return (
            [cls(brief)] if plain and math.isclose(plain, written.network.start("g_plus")) else []
        )

    @cached_property
    def _ratios(self) -> LikelihoodRatios:
        return LikelihoodRatios(self.brief, contest_pairs(self.brief))

    def design(self, budget: float | None) -> Designed:
        budget = aim = budget or BUDGET
        for _ in range(_ATTEMPTS):
            designed, made = self._balanced(aim)
            if made <= budget:
                break
            aim *= _AIM * budget / made
        return designed

    def _balanced(self, budget: float) -> tuple[Designed, float]:
        """The circuit, and the most that it may make once its contests are balanced."""
        brief, ratios = self.brief, self._ratios
        if (events := ratios.events.sum(axis=1).max()) < _LEAST_EVENTS:
            what = "molecules arrive" if brief.channel.medium.holds else "activations happen"
            raise ChemrxError(f"only {events:.2g} {what} before the decision, for any symbol.")
        if not (fit := ratios.best(budget)):
            raise ChemrxError(f"{budget:g} molecules cannot count its {events:,.0f} events.")
        taps = list(self._taps(fit))
        model = brief.composed(text := self._text(fit, taps))
        values = dict.fromkeys(("k_pass", "k_drain"), brief.chemistry.step) | {
            "k_step": float(f"{fit.pace:.4g}")
        }
        values |= dict.fromkeys(("k_a", "k_read"), brief.chemistry.binding) | {
            "timer_copies": fit.copies
        }
        values["k_step"] = min(values["k_step"], brief.chemistry.step)
        if brief.stream:
            clearing = _CLEARINGS / brief.until / brief.stream.reset_share
            values |= brief.chemistry.clock(max(clearing, _CLEARINGS * fit.pace))
        model = model.with_values(
            brief.unpinned({n: x for n, x in values.items() if n in model.network.values})
        )
        # Where no votes cancel, the runs show both sides of each contest.
        trials = Trials(
            brief, model.with_values({n: 0 for n in ("k_a", "k_read") if n in model.network.values})
        )
        factors = dict.fromkeys((tap.vote for tap in taps), 1.0)

        def weights() -> dict[str, float]:
            return brief.unpinned(
                {t.name: float(f"{t.weight * factors[t.vote]:.4g}") for t in taps}
            )

        for stage, (seconds, most, least) in enumerate(_ROUNDS):
            runs = brief.config.receiver.tuning_runs or trials.affordable(
                seconds, _FEWEST_RUNS, most, values=weights()
            )
            outcome, losses = trials.run([weights()], runs, "tuning", stage)[0], []
            raised = 1.0
            for pair in ratios.pairs:
                votes = ids.contestants(brief.symbols, *pair)
                factor, loss = balanced(
                    trials.sides(outcome, pair),
                    least,
                    0.999 * HEADROOM / factors.setdefault(votes[1], 1.0),
                )
                factors[votes[1]] *= factor
                losses.append(loss)
                raised = max(raised, factor)
        rate = math.exp(np.logaddexp.reduce(losses)) / len(outcome.groups)
        made = (outcome.made + 3 * outcome.made_error) * (1 + max(raised - 1, 0) / 2)
        return Designed(model.with_values(weights()), text, rate), made

    def _windows(self, fit: Fit) -> list[str]:
        """The timer's states. Those after the last that a tap uses are left out."""
        used = np.flatnonzero(
            np.abs(fit.idle).sum(axis=0) + np.abs(fit.events).sum(axis=0) * (fit.sensing != "relay")
        )
        return (
            [f"T{stage + 1}" for stage in range(min(used.max(initial=0) + 1, fit.stages) + 1)]
            if fit.stages
            else []
        )

    def _taps(self, fit: Fit) -> Iterator[_Tap]:
        idle = None if self.brief.channel.medium.holds else "X"
        terms: list[tuple[str | None, Array]] = [(idle, fit.idle)]
        if fit.sensing != "relay":
            counted = ACTIVE if fit.sensing == "occupancy" else f"Token{fit.triplings}"
            terms.append((counted, fit.events * self._ratios.per_event(fit)))
        for sensor, weights in terms:
            for index, window in zip(*np.nonzero(weights), strict=True):
                catalysts = [f"T{window + 1}"] * bool(fit.stages) + [*filter(None, [sensor])]
                vote = ids.contestants(self.brief.symbols, *self._ratios.pairs[index])[
                    int(weights[index, window] < 0)
                ]
                yield _Tap(
                    "_".join(["w", *catalysts, vote]),
                    catalysts,
                    vote,
                    abs(weights[index, window]) / fit.copies,
                )

    def _text(self, fit: Fit, taps: list[_Tap]) -> str:
        brief, chain, holds = self.brief, self._windows(fit), self.brief.channel.medium.holds
        front = receiver_front(brief.config) or Front()
        contests = [ids.contestants(brief.symbols, *pair) for pair in self._ratios.pairs]
        votes, parts = [vote for pair in contests for vote in pair], Parts()
        if not holds or brief.watched:
            parts.add_receptors(front)
        tokens = [] if fit.sensing == "occupancy" else self._add_counting(parts, fit, contests)
        if chain:
            parts.section(
                "The timer's molecules step down a chain, so each stage is a window in time."
            )
            parts.add("pool", "timer", (chain[0], "timer_copies", "k_step"))
        for stage, following in itertools.pairwise(chain):
            parts.add(f"leave_{stage}", "stage", (stage, following, "k_step"))
        parts.section("Each weight counts for one symbol in one window.")
        for tap in taps:
            module = ("baseline", "sensor", "tap")[len(tap.catalysts)]
            parts.add(f"tap{tap.name[1:]}", module, (*tap.catalysts, tap.vote, tap.name))
        parts.section("Only the more abundant vote of each contest remains.")
        for (high, low), own in zip(self._ratios.pairs, contests, strict=True):
            parts.add(f"contest{high}_{low}", "annihilation", own, ["k_a"])
        parts.add_readouts(brief.symbols, self._ratios.pairs)
        if brief.period:
            parts.section(
                f"{CLOCK}, which comes from outside, clears the votes and holds the timer."
            )
            parts.add("level", "clock_level", [ids.CLOCK_HIGH])
            for vote in votes:
                parts.add(f"reset_{vote}", "reset", (vote, CLOCK), ["k_reset"])
            for stage in chain[1:]:
                parts.add(f"restart_{stage}", "restart", (stage, CLOCK, chain[0], "k_reset"))
        parts.declare(
            brief.symbols,
            [INPUT] * holds,
            [INPUT, *[CLOCK] * bool(brief.period)],
            [*votes, *tokens],
            chain,
        )
        return receiver_text(parts, brief.symbols, front)

    def _add_counting(self, parts: Parts, fit: Fit, contests: list[tuple[str, str]]) -> list[str]:
        tokens = [f"Token{stage}" for stage in range(fit.triplings + 1)]
        parts.section("Each event gives a token, which is multiplied and then counted.")
        if self.brief.channel.medium.holds:
            parts.add("uptake", "stage", (INPUT, tokens[0], "k_pass"))
        else:
            parts.lines.append("delete receptors.activation")
            parts.add("signalling", "messenger", (INPUT, "X", ACTIVE, tokens[0], "g_plus"))
        for token, following in itertools.pairwise(tokens):
            parts.add(f"amplifier_{token}", "amplifier", (token, following), ["k_pass"])
        if fit.sensing == "tokens":
            parts.add("decay", "drain", tokens[-1:], ["k_drain"])
            return tokens
        relays = [tokens[-1], *(f"Token_{high}" for high, _ in contests[1:])]
        parts.add_relays(relays, [high for high, _ in contests])
        return tokens + relays[1:]

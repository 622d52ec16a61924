"""libRoadRunner's Gillespie integrator, taken one reaction at a time.

It fires the next reaction however far off that is. One that falls past the next change of the
input, sample or switch is undone, which is exact because waiting times have no memory.
"""

import math
from collections.abc import Sequence

import numpy as np

from chemrx import limits
from chemrx.engines import faults
from chemrx.engines.base import Engine, Trace
from chemrx.engines.roadrunner.events import Events
from chemrx.engines.roadrunner.feed import Feed
from chemrx.engines.roadrunner.loading import for_stepping, load_runner
from chemrx.engines.roadrunner.mass_action import growth_rate
from chemrx.engines.stochastic_findings import initial_counts, never_negative
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.signals import Array, Reservoir, Steps

# Reactions in one unattended call, and what one of them costs beside one that Python attends.
_LEAP, _LEAP_COST = 100_000, 0.1


class GillespieEngine(Engine):
    """Exact stochastic simulation by libRoadRunner."""

    def __init__(
        self, model: Model, input: str | None, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        document, self._clock = for_stepping(model, input)
        self._runner = load_runner(document, model.name)
        self._runner.setIntegrator("gillespie")
        self._integrator, self._core = self._runner.integrator, self._runner.model
        # `integrate` fails until `simulate` has run once.
        self._integrator.variable_step_size = False
        self._runner.simulate(0, 1e-300, 2)
        # Those that rules define come last.
        species = [n for n in self._core.getFloatingSpeciesIds() if n in self.network.initial]
        self._slots = {name: slot for slot, name in enumerate(species)}
        self._initial = initial_counts(self.network)
        self._values = dict(self._initial)
        self._counts = np.zeros(len(species))
        self._events = Events(model)
        rates = [reaction.rate for reaction in self.network.reactions]
        # Other rates are checked after each reaction; these also at each change of the input.
        self._fickle = any(input in r.names and not never_negative(r, self.network) for r in rates)

    def _start(self, seed: int) -> None:
        for name, value in self._initial.items():
            if name in self._slots or self._values[name] is not value:
                self._set(name, value)
        # libRoadRunner keeps only 32 bits of a seed, and takes 0 as a request for the clock.
        self._integrator.seed = seed % (2**32 - 1) + 1
        self._events.start(seed)

    def _set(self, name: str, value: float) -> None:
        self._values[name] = value
        if name in self._slots:
            self._counts[self._slots[name]] = value
        else:
            self._core.setValue(name, value)

    def _state(self, time: float) -> dict[str, float]:
        self._values.update(zip(self._slots, self._counts.tolist(), strict=True))
        self._values[TIME] = time
        return self._values

    def _advance(self, times: Array, signal: Steps | Reservoir | None) -> Trace:
        network, counts, events = self.network, self._counts, self._events
        watched = network.amounts[self.watch] if self.watch else None
        names = events.names | (watched.names if watched else frozenset())
        # Where nothing has to be looked at between two stops, the input or the reactions run on.
        attended = bool(events.names & network.reacting) or signal is not None or bool(watched)
        feed = Feed(signal, self.time, counts, self._slots[self.input] if self.input else 0)
        samples: list[list[float]] = []
        history: list[tuple[float, float]] = []
        time, self._steps = self.time, 0.0
        while True:
            stop = math.inf
            if network.events or events.switches:
                events.settle(self._state(time), self._set)
                stop = events.next_switch(self._values)
            if watched is not None:
                slot = self._slots.get(watched.name)
                value = evaluate(watched, self._state(time)) if slot is None else counts[slot]
                if not history or value != history[-1][1]:
                    history.append((time, value))
            while len(samples) < times.size and times[len(samples)] <= time:
                values = self._state(time)
                samples.append([evaluate(network.amounts[n], values) for n in self.observed])
            if len(samples) == times.size:
                record = Steps(*np.array(history).T.copy()) if watched else None
                return Trace(np.array(samples, dtype=float), record)
            stop = min(stop, float(times[len(samples)]))
            if events.switches:
                self._core.setValue(self._clock, (time + stop) / 2)
            growth = None if attended else growth_rate(network, self._state(time))
            if growth is None:
                time = self._step(time, stop, feed, self.input in names or self._fickle)
            else:
                time = self._leap(time, stop, growth)

    def _rates(self, time: float, cost: float) -> float:
        """Check the current state's rates, and count `cost` events. Returns the total rate."""
        self._core.setFloatingSpeciesAmounts(self._counts)
        rates = self._core.getReactionRates()
        listed = rates.tolist()
        total = sum(listed)
        if not (total < math.inf and min(listed, default=0) >= 0):
            raise faults.bad_rate(self.model, time, rates)
        self._steps += cost
        if self._steps > limits.EVENTS_ROADRUNNER:
            raise faults.runaway(self.model, time, rates, limits.EVENTS_ROADRUNNER)
        return total

    def _leap(self, time: float, stop: float, growth: float) -> float:
        total = self._rates(time, 1)
        if total == 0:
            return stop
        end = min(stop, time + _LEAP / total, time + 1 / growth if growth else math.inf)
        self._steps += _LEAP_COST * total * (end - time)
        if end > time:
            self._integrator.variable_step_size = False
            self._integrator.integrate(time, end - time)
            self._counts[:] = self._core.getFloatingSpeciesAmounts()[: self._counts.size]
        return end

    def _step(self, time: float, stop: float, feed: Feed, stepwise: bool) -> float:
        """Go to the next reaction or to `stop`; with `stepwise`, only to the next change."""
        counts, core = self._counts, self._core
        self._rates(time, 1)
        feed.notice(time)
        if not self._integrator.variable_step_size:
            self._integrator.variable_step_size = True
        integrate, restore = self._integrator.integrate, core.setFloatingSpeciesAmounts
        while True:
            end = feed.due if feed.due < stop else stop
            # With no reaction possible it returns the end of the step, so that lies past `end`.
            fired = integrate(time, 2 * (end - time) + 1) if self.network.reactions else math.inf
            if fired < end:
                break
            if fired != fired:
                self._rates(time, 0)
            time = end
            while feed.due <= time:
                feed.change()
            if time == stop or stepwise:
                return time
            restore(counts)
        new = core.getFloatingSpeciesAmounts()[: counts.size]
        if min(new.tolist(), default=0) < 0:
            raise self._overdraft(fired, new - counts)
        counts[:] = new
        return float(fired)

    def _overdraft(self, time: float, difference: Array) -> Exception:
        changes = {name: difference[slot] for name, slot in self._slots.items() if difference[slot]}
        values = self._state(time)
        reactions = [r for r in self.network.reactions if r.changes == changes]
        reaction = max(reactions, key=lambda r: evaluate(r.rate, values))
        species = min(changes, key=lambda name: values[name] + changes[name])
        return faults.negative_count(self.model, time, reaction.name, species)

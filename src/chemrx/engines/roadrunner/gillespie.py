"""libRoadRunner's Gillespie integrator, taken one reaction at a time.

It fires the next reaction however far off that is. One that falls past the next change of the
input, sample or switch is undone, which is exact because waiting times have no memory.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from chemrx import limits
from chemrx.engines import faults
from chemrx.engines.base import Engine, Input, Signals, Trace, each_signal
from chemrx.engines.plan import Plan
from chemrx.engines.roadrunner.events import Events
from chemrx.engines.roadrunner.feed import Feed, Feeds
from chemrx.engines.roadrunner.loading import load_runner
from chemrx.engines.roadrunner.mass_action import growth_rate
from chemrx.engines.roadrunner.stepping import for_stepping, is_beyond_it
from chemrx.engines.roadrunner.thinning import Thinning
from chemrx.engines.stochastic_findings import initial_counts
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.products import never_negative
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed

# Reactions in one unattended call, and what one of them costs beside one that Python attends.
_LEAP, _LEAP_COST = 100_000, 0.1


class GillespieEngine(Engine):
    """Exact stochastic simulation by libRoadRunner."""

    def __init__(
        self, model: Model, input: Input, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        network = self.network
        self._plan = plan = Plan(model, self.inputs, watch, is_beyond_it)
        self._reactions = [network.reactions[index] for index in plan.direct]
        self._read = frozenset().union(*(reaction.rate.names for reaction in self._reactions))
        self._load()
        # Those that rules define come last.
        species = [n for n in self._core.getFloatingSpeciesIds() if n in network.initial]
        self._slots = {name: slot for slot, name in enumerate(species)}
        self._initial = initial_counts(network)
        self._values = dict(self._initial)
        self._counts = np.zeros(len(species))
        self._thinning = Thinning(model, plan)
        self._events = Events(model, plan, self._thinning)
        # Other rates are checked after each reaction; these also at each change of an input.
        driven = (r.rate for r in self._reactions if not r.rate.names.isdisjoint(self.inputs))
        fickle = not all(never_negative(rate, network) for rate in driven)
        looked_at = plan.attended | (plan.watched.names if plan.watched else frozenset())
        self._stepwise = fickle or not looked_at.isdisjoint(self.inputs)

    def _load(self) -> None:
        document, self._clock = for_stepping(self.model, self.inputs, self._plan)
        self._runner = load_runner(document, self.model.name)
        self._runner.setIntegrator("gillespie")
        self._integrator, self._core = self._runner.integrator, self._runner.model
        # `integrate` fails until `simulate` has run once.
        self._integrator.variable_step_size = False
        self._runner.simulate(0, 1e-300, 2)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("_runner", "_integrator", "_core"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._load()
        for name in self._values.keys() - self._slots - {TIME}:
            self._set(name, self._values[name])

    def _start(self, seed: int) -> None:
        for name, value in self._initial.items():
            if name in self._slots or self._values[name] is not value:
                self._set(name, value)
        self._seed = seed
        self._events.start(seed)
        self._thinning.start(derive_seed(seed, "thinning"))

    def _set(self, name: str, value: float) -> None:
        self._values[name] = value = faults.checked_count(self.model, name, value)
        if name in self._slots:
            self._counts[self._slots[name]] = value
        elif name in self._read:
            self._core.setValue(name, value)

    def _state(self, time: float) -> dict[str, float]:
        self._values.update(zip(self._slots, self._counts.tolist(), strict=True))
        self._values[TIME] = time
        return self._values

    def _advance(self, times: Array, signal: Signals) -> Trace:
        network, plan, counts, watched = self.network, self._plan, self._counts, self._plan.watched
        # Its generator cannot be pickled, so each stretch has a seed of its own. It keeps only 32
        # bits of a seed, and takes 0 as a request for the clock.
        self._integrator.seed = self._seed % (2**32 - 1) + 1
        self._seed = derive_seed(self._seed, "stretch")
        # Where nothing has to be looked at between two stops, the input or the reactions run on.
        attended = bool(plan.attended & network.reacting) or signal is not None or bool(watched)
        pairs = zip(each_signal(signal), self.inputs, strict=False)
        feeds = [Feed(one, self.time, counts, self._slots[name]) for one, name in pairs]
        feed = feeds[0] if len(feeds) == 1 else Feeds(feeds)
        samples: list[list[float]] = []
        history: list[tuple[float, float]] = []
        time, self._steps = self.time, 0.0
        while True:
            stop, candidate = math.inf, False
            if network.events or plan.switches:
                self._events.settle(self._state(time), self._set)
                stop = self._events.next_stop(self._values)
            if watched is not None:
                slot = self._slots.get(watched.name)
                value = evaluate(watched, self._state(time)) if slot is None else counts[slot]
                if not history or value != history[-1][1]:
                    history.append((time, value))
            while len(samples) < times.size and times[len(samples)] <= time:
                values = self._state(time)
                samples.append([evaluate(readout, values) for readout in self.readouts])
            if len(samples) == times.size:
                record = Steps(*np.array(history).T.copy()) if watched else None
                return Trace(np.array(samples, dtype=float), record)
            stop = min(stop, float(times[len(samples)]))
            if plan.switches:
                self._core.setValue(self._clock, (time + stop) / 2)
            if plan.thinned or plan.searched:
                stop, candidate = self._thinning.propose(self._state(time), stop, times[-1])
            growth = None if attended else growth_rate(network, self._reactions, self._state(time))
            if growth is None:
                time = self._step(time, stop, feed)
            else:
                time = self._leap(time, stop, growth)
            if candidate and time == stop:
                for name, count in self._thinning.changes(self._state(time)).items():
                    self._set(name, count)

    def _rates(self, time: float, cost: float) -> float:
        """Check the current state's rates, and count `cost` events. Returns the total rate."""
        self._core.setFloatingSpeciesAmounts(self._counts)
        rates = self._core.getReactionRates().tolist()
        total = sum(rates)
        if not (total < math.inf and min(rates, default=0) >= 0):
            raise faults.bad_rate(self.model, self._state(time))
        self._steps += cost
        if self._steps > limits.EVENTS_ROADRUNNER:
            raise faults.runaway(self.model, self._state(time), limits.EVENTS_ROADRUNNER)
        return float(total)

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

    def _step(self, time: float, stop: float, feed: Feed | Feeds) -> float:
        """Go to the next reaction or to `stop`, or to an input's change that needs a look."""
        counts, core = self._counts, self._core
        self._rates(time, 1)
        feed.notice(time)
        if not self._integrator.variable_step_size:
            self._integrator.variable_step_size = True
        integrate, restore = self._integrator.integrate, core.setFloatingSpeciesAmounts
        while True:
            end = feed.due if feed.due < stop else stop
            # With no reaction possible it returns the end of the step, so that lies past `end`.
            fired = integrate(time, 2 * (end - time) + 1) if self._reactions else math.inf
            if fired < end:
                break
            if fired != fired:
                self._rates(time, 0)
            time = end
            while feed.due <= time:
                feed.change()
            if time == stop or self._stepwise:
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
        reactions = [r for r in self._reactions if r.changes == changes]
        reaction = max(reactions, key=lambda r: evaluate(r.rate, values))
        species = min(changes, key=lambda name: values[name] + changes[name])
        return faults.negative_count(self.model, time, reaction.name, species)

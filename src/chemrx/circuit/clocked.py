"""The receiver of a stream: the config's circuit with a reset, and a clock to drive that."""

import itertools
from collections.abc import Container

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Parts
from chemrx.circuit.contract import missing, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.saving import circuit_files
from chemrx.circuit.settings import configured, replaced
from chemrx.circuit.source import (
    Circuit,
    layout_of,
    load_receiver,
    modular_circuit,
)
from chemrx.circuit.timed import READY, Timed
from chemrx.config import Config
from chemrx.errors import ChemrxError, enforce
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.model import unused_id


def timed(config: Config, model: Model, period: float) -> Model:
    """A model `with_reset`, with the stream's timing written into any clock that it has."""
    timing = {"clock_period": period, "clock_width": period * config.stream.reset_share}
    known = {name: value for name, value in timing.items() if name in model.network.values}
    if has_own_clock(model) and "clock_period" not in known and config.stream.clock != "own":
        problem = f"the model drives {CLOCK} itself, so nothing sets its period to {period:g} s."
        enforce([model.finding(CLOCK, problem, "Check that the two agree.", "warning")])
    return replaced(model, known, "the stream section")


def with_clock(config: Config, model: Model, receptors: int, period: float) -> Model:
    """A stream's designed receiver, with events that raise `Clock` if nothing else does."""
    if has_own_clock(model) or config.stream.clock == "own":
        return model
    if Timed.of(model, config.symbols.count):
        return timed(config, _extended(config, model, None, clock=True), period)
    names = ids.designed_names(config.symbols.count, model.network.values)
    clocked = configured(config, with_reset(config, period, clock=True), receptors)
    return timed(config, clocked.with_values({n: model.network.start(n) for n in names}), period)


def stream_files(config: Config, model: Model, period: float) -> dict[str, str]:
    """The Antimony files of a stream's receiver, by name."""
    symbols, clock = config.symbols.count, has_own_clock(model) and config.stream.clock != "own"
    parts = _timing_parts(symbols, model.network.amounts, not Timed.of(model, symbols), clock)
    return circuit_files(config, model, layout_of(config, period), parts.added_to)


def has_own_clock(model: Model) -> bool:
    """Whether the model itself changes `Clock`."""
    return CLOCK in model.network.values and not model.network.is_constant(CLOCK)


def _timing_parts(symbols: int, species: Container[str], reset: bool, clock: bool) -> Parts:
    parts = Parts()
    if reset:
        # Reporters are conserved, and follow the votes.
        votes = [ids.vote(*pair) for pair in itertools.permutations(range(symbols), 2)]
        parts.section(f"{CLOCK}, which comes from outside, clears the count of each symbol.")
        parts.lines.append(f"substanceOnly species ${CLOCK}")
        for name in votes if ids.has_contests(symbols, species) else outputs(symbols):
            parts.add(f"reset_{name}", "reset", (name, CLOCK), ["k_reset"])
    if clock:
        parts.section("Events stand in for the outside clock.")
        # In a timed circuit, `timer` is the name of a module.
        parts.add(
            "ticks" if READY in species else "timer",
            "clock",
            (CLOCK, "clock_period", "clock_width"),
        )
    return parts


def with_reset(config: Config, period: float, clock: bool) -> Model:
    """A model that has a `Clock` is taken to have its own reset, as is any with `clock: own`."""
    circuit = modular_circuit(config, layout_of(config, period))
    model, symbols = circuit.load() if circuit else load_receiver(config), config.symbols.count
    enforce(missing(model, "the molecular detector", outputs(symbols)))
    if (CLOCK in model.network.amounts and not clock) or config.stream.clock == "own":
        return model
    return _extended(config, model, circuit, clock)


def _extended(config: Config, model: Model, circuit: Circuit | None, clock: bool) -> Model:
    """A model, or the `circuit` that it came from, with a reset if it has none, and any clock."""
    symbols, species = config.symbols.count, model.network.amounts
    parts = _timing_parts(symbols, species, CLOCK not in species, clock)
    extended = Circuit(parts.added_to(circuit.text if circuit else _as_module(model)), config)
    return _unharmed(model, extended.load())


def _as_module(model: Model) -> str:
    """Antimony text with a `model … end` block, which a model without a name would not get."""
    document = model.document()
    document.getModel().setId(unused_id(document.getModel(), "stream_receiver"))
    return model.with_document(document).to_antimony()


def _unharmed(before: Model, after: Model) -> Model:
    """Antimony joins ids of one name, and does not keep all of SBML. So compare the rates."""
    old, new = before.network, after.network
    state = new.initial | {name: 3.0 + i for i, name in enumerate(old.amounts)} | {TIME: 0.0}
    rates = {r.name: (r.changes, evaluate(r.rate, state)) for r in new.reactions}
    own = old.initial | {name: state[name] for name in (*old.amounts, TIME)}
    for reaction in old.reactions:
        changes, rate = rates.get(reaction.name, ({}, 0.0))
        same = np.isclose(rate, evaluate(reaction.rate, own), rtol=1e-9, atol=0, equal_nan=True)
        if changes != reaction.changes or not same:
            raise ChemrxError(
                f"{before.name}: adding the reset would alter reaction '{reaction.name}'. Give the "
                f"model a reset of its own, driven by a boundary species {CLOCK}."
            )
    return after

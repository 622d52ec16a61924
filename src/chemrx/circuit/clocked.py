"""The receiver of a stream: the config's circuit with a reset, and a clock to drive that."""

import itertools
from dataclasses import replace

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Parts, compose
from chemrx.circuit.contract import missing, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.settings import replaced
from chemrx.circuit.source import (
    Circuit,
    layout_of,
    load_receiver,
    modular_circuit,
    receiver_front,
)
from chemrx.config import Config
from chemrx.errors import ChemrxError, enforce
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.model import unused_id


def with_timing(config: Config, model: Model, period: float) -> Model:
    """A model `with_reset`, with the stream's timing written into any clock that it has."""
    timing = {"clock_period": period, "clock_width": period * config.stream.reset_share}
    known = {name: value for name, value in timing.items() if name in model.network.values}
    if has_own_clock(model) and "clock_period" not in known and config.stream.clock != "own":
        problem = f"the model drives {CLOCK} itself, so nothing sets its period to {period:g} s."
        enforce([model.finding(CLOCK, problem, "Check that the two agree.", "warning")])
    return replaced(model, known, "the stream section")


def with_clock(
    config: Config, model: Model, text: str | None, period: float
) -> tuple[Model, str | None]:
    """A stream's receiver and any top file, with events that raise `Clock` if nothing does."""
    if has_own_clock(model) or config.stream.clock == "own":
        return model, text
    parts = Parts()
    parts.section("Events stand in for the outside clock.")
    parts.add("ticks", "clock", (CLOCK, "clock_period", "clock_width"))
    if ids.CLOCK_HIGH in model.network.values:
        parts.lines.append(f"ticks.high = {ids.CLOCK_HIGH}")
    clocked = with_timing(config, _extended(config, model, None, parts), period)
    origin = model.origin and _extended(config, model.origin, None, parts)
    return replace(clocked, origin=origin), text and parts.added_to(text)


def has_own_clock(model: Model) -> bool:
    """Whether the model itself changes `Clock`."""
    return CLOCK in model.network.values and not model.network.is_constant(CLOCK)


def _reset(symbols: int, contests: bool) -> Parts:
    # Reporters are conserved, and follow the votes.
    parts, votes = Parts(), [ids.vote(*pair) for pair in itertools.permutations(range(symbols), 2)]
    parts.section(f"{CLOCK}, which comes from outside, clears the count of each symbol.")
    parts.lines.append(f"substanceOnly species ${CLOCK}")
    for name in votes if contests else outputs(symbols):
        parts.add(f"reset_{name}", "reset", (name, CLOCK), ["k_reset"])
    return parts


def with_reset(config: Config, period: float) -> Model:
    """A model that has a `Clock` is taken to have its own reset, as is any with `clock: own`."""
    circuit = modular_circuit(config, layout_of(config, period))
    model, symbols = circuit.load() if circuit else load_receiver(config), config.symbols.count
    enforce(missing(model, "the molecular detector", outputs(symbols)))
    if CLOCK in model.network.amounts or config.stream.clock == "own":
        return model
    parts = _reset(symbols, ids.has_contests(symbols, model.network.amounts))
    return _extended(config, model, circuit.text if circuit else None, parts)


def written_text(config: Config, period: float | None) -> str | None:
    """The top file of the config's receiver, with a stream's reset; or None if it is flat."""
    front, symbols = receiver_front(config), config.symbols.count
    text = compose(layout_of(config, period), front) if front else None
    return _reset(symbols, symbols > 2).added_to(text) if text and period else text


def _extended(config: Config, model: Model, text: str | None, parts: Parts) -> Model:
    """A model, or the top file that it came from, with further parts."""
    return _unharmed(model, Circuit(parts.added_to(text or _as_module(model)), config).load())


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

"""The receiver of a stream: the config's circuit with a reset, designed for one period."""

import itertools
import math
from collections.abc import Container, Iterator

import numpy as np

from chemrx.channel import prepare_channel
from chemrx.channel.timing import delayed, memory, pulses
from chemrx.circuit import ids
from chemrx.circuit.composition import Parts
from chemrx.circuit.contract import outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.production import Production
from chemrx.circuit.saving import circuit_files
from chemrx.circuit.source import (
    Circuit,
    layout_of,
    load_receiver,
    modular_circuit,
)
from chemrx.config import Config
from chemrx.design import tuned
from chemrx.design.choice import configured, design_findings, designed, replaced
from chemrx.design.exposure import Exposures, stacked
from chemrx.detection.molecular import Molecular
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.link.stream.message import random_symbols
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.model import unused_id
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# The config that a stream depends on.
KEYS = ("format", "seed", "channel", "symbols", "receiver", "stream")


def stream_receiver(
    config: Config, receptors: int | None = None, period: float | None = None, clock: bool = True
) -> Model:
    """The designed receiver with its reset; by default, for the first receptor count and period.

    With `clock`, events in the model raise `Clock`. Without, that is an input, and stays at 0.
    """
    period = period or config.stream.periods[0]
    receptors = receptors or config.receiver.receptors[0]
    model = _with_reset(config, period, clock=False)
    enforce([*design_findings(config, model, period), *stream_findings(config, period)])
    channel, ready = tuned.training_channel(config, period), configured(config, model, receptors)
    ready = designed(config, ready, channel, _stream_training(config, period))
    if clock and not has_own_clock(ready):
        names = ids.designed_names(config.symbols.count, ready.network.values)
        clocked = configured(config, _with_reset(config, period, clock=True), receptors)
        ready = clocked.with_values({name: ready.network.start(name) for name in names})
    timing = {"clock_period": period, "clock_width": period * config.stream.reset_share}
    known = {name: value for name, value in timing.items() if name in ready.network.values}
    if has_own_clock(ready) and "clock_period" not in known:
        problem = f"the model drives {CLOCK} itself, so nothing sets its period to {period:g} s."
        enforce([ready.finding(CLOCK, problem, "Check that the two agree.", "warning")])
    return replaced(ready, known, "the stream section")


def stream_files(config: Config, model: Model, period: float) -> dict[str, str]:
    """The Antimony files of a `stream_receiver`, by name."""
    parts = _timing_parts(config.symbols.count, model.network.amounts, True, has_own_clock(model))
    return circuit_files(config, model, layout_of(config, period), parts.added_to)


def has_own_clock(model: Model) -> bool:
    """Whether the model itself changes `Clock`."""
    return not model.network.is_constant(CLOCK)


def stream_findings(config: Config, period: float) -> Iterator[Finding]:
    """Why the symbols or the medium cannot carry a stream of that period."""
    for first, second in config.symbols.alike(period) if config.receiver.design != "tuned" else ():
        problem = f"stream.periods: symbols {first} and {second} are the same for {period:g} s."
        yield Finding(problem, "Use a longer period, or change their shapes.")
    if not np.isfinite(prepare_channel(config.channel, period).steady_gains).all():
        problem = "the medium never loses molecules, so a stream would fill it without end."
        yield Finding(problem, "Open a wall, or set channel.degradation.")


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
        parts.add("timer", "clock", (CLOCK, "clock_period", "clock_width"))
    return parts


def _with_reset(config: Config, period: float, clock: bool) -> Model:
    """A model that has a `Clock` is taken to have its own reset."""
    circuit = modular_circuit(config, layout_of(config, period))
    model, symbols = circuit.load() if circuit else load_receiver(config), config.symbols.count
    enforce(Molecular.findings(model, symbols))
    species = model.network.amounts
    if CLOCK in species and not clock:
        return model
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


def _stream_training(config: Config, period: float) -> tuned.Training:
    """Training on a random stream, in the part of each period after the reset."""

    def training(production: Production) -> list[Array]:
        symbols, seed = config.symbols.count, derive_seed(config.seed, "stream tuning")
        short = tuned.training_channel(config, period)
        length = symbols * min(tuned.training_runs(config, short, production.model, period))
        channel = tuned.training_channel(config, 2 * length * period)
        # The first symbols meet an emptier medium than all the others will.
        skipped = min(math.ceil(memory(channel, 0.01) / period), length)
        source, sent = Exposures(production, channel), pulses(config.symbols, period)
        rows: list[list[Array]] = [[] for _ in sent]
        source.start(seed)
        for index, symbol in enumerate(random_symbols(symbols, skipped + length, seed)):
            edges = period * (index + np.array([config.stream.reset_share, 1]))
            row = source.advance(delayed(sent[symbol], index * period), edges)[0]
            tuned.check_training_size(length // symbols, row)
            if index >= skipped:
                rows[symbol].append(row)
        return list(map(stacked, rows))

    return training

"""The input that an exported receiver carries in place of the channel."""

import math
from typing import Any

import numpy as np

from chemrx.channel import Channel, emission
from chemrx.circuit.cell import in_bath
from chemrx.circuit.contract import ARRIVALS, CLAMP, INPUT, PULSE, SHAPE, is_coupled
from chemrx.circuit.inputs import inputs
from chemrx.config import Config
from chemrx.export.annotation import TRANSPORT, add_notes
from chemrx.export.builder import Builder
from chemrx.export.stated import Stated
from chemrx.promoter.model.editing import add_parameter, assign
from chemrx.sbml import Model
from chemrx.sbml.dimensions import dimension_of, ratio, unit_for
from chemrx.sbml.trees import formula

SYMBOL = "symbol"
_STAIRS, _STEPS_A_RULE = 20, 6
Named = list[tuple[str, float]]


def add_symbol(sbml: Any, config: Config) -> str:
    """Add the parameter that picks what is sent, and return its id."""
    last, chosen = config.symbols.count - 1, config.export.symbol
    name = add_parameter(sbml, SYMBOL, last if chosen is None else chosen, "dimensionless")
    add_notes(sbml.getParameter(name), [f"The symbol that is sent, from 0 to {last}."])
    return name


def with_pulse(
    model: Model, stated: Stated, config: Config, channel: Channel
) -> tuple[Model, str, str]:
    """The `exchangeable` form of a receiver, driven by a pulse; its symbol's id; a description."""
    sizes = stated.molecules(inputs(config.channel)) if stated.is_converted else {}
    document = model.document()
    sbml = document.getModel()
    symbol, texts = add_symbol(sbml, config), []
    for place, name in enumerate(inputs(config.channel)):
        coupled = is_coupled(model, [name])
        fed = coupled and channel.parts[place].keeps_molecules
        rectangle = None if fed else _rectangle(config, channel)
        if in_bath(config):
            rectangle = _bath(config, stated.molecules_per_level)
        ends, levels, text = rectangle or _staircase(config, channel, place, fed)
        ends = [(label, time / stated.seconds) for label, time in ends]
        size = sizes.get(name, 1) / (stated.seconds if fed else 1)
        levels = [[(label, x / size) for label, x in steps] for steps in levels]
        _drive(sbml, name, symbol, ends, levels, name not in sizes, fed)
        texts.append(f"{name} {'arrives at' if fed else 'is'} {text}")
        if coupled and not fed:
            add_parameter(sbml, CLAMP + name.removeprefix(INPUT), 1, "dimensionless")
            texts.append(
                f"Here {name} is clamped to it, while in the link the receiver also changes it."
            )
    return model.with_document(document), symbol, " ".join(texts)


def _drive(
    sbml: Any, input: str, symbol: str, ends: Named, levels: list[Named], counts: bool, fed: bool
) -> None:
    """Give an input a rule: by symbol, one level up to each of the ends, and one after.

    The levels are `counts`, or else what the input means in the math. An input that is `fed` gets
    a source at those rates instead, so that the chemistry can use it up.
    """
    species, kind = sbml.getSpecies(input), input.removeprefix(INPUT)

    def constants(named: Named, units: str) -> list[str]:
        return [add_parameter(sbml, PULSE + name + kind, value, units) for name, value in named]

    times = constants(ends, sbml.getTimeUnits())
    units, branches = species.getSubstanceUnits() or sbml.getSubstanceUnits(), []
    if not (counts or species.getHasOnlySubstanceUnits()):
        volume = sbml.getCompartment(species.getCompartment()).getUnits()
        units = unit_for(sbml, ratio(dimension_of(sbml, units), dimension_of(sbml, volume)))
    if fed:
        time = dimension_of(sbml, sbml.getTimeUnits())
        units = unit_for(sbml, ratio(dimension_of(sbml, units), time))
    for index, steps in enumerate(levels):
        *early, rest = constants(steps, units)
        pieces = [f"{level}, time < {end}, " for level, end in zip(early, times, strict=True)]
        # COPASI crashes on a long expression, so each rule has a few steps and leaves the rest.
        for first in reversed(range(0, len(pieces), _STEPS_A_RULE)):
            name = f"{SHAPE}{index}_from_{first}" if first else f"{SHAPE}{index}"
            rule = formula(f"piecewise({''.join(pieces[first : first + _STEPS_A_RULE])}{rest})")
            rest = add_parameter(sbml, name + kind, 0, units)
            assign(sbml, rest, rule)
        branches += [rest, f"{symbol} == {index} dimensionless"]
    amount = f"piecewise({', '.join(branches[:-1])})"
    if fed:
        rate = amount if species.getHasOnlySubstanceUnits() or counts else f"{amount} * volume"
        law = formula(rate, volume=(home := species.getCompartment()))
        Builder(sbml, home).reaction(ARRIVALS + kind, TRANSPORT, [], [input], law)
        return
    value = amount if species.getHasOnlySubstanceUnits() or not counts else f"{amount} / volume"
    assign(sbml, input, formula(value, volume=species.getCompartment()))


def _rectangle(config: Config, channel: Channel) -> tuple[Named, list[Named], str] | None:
    """The pulses that the paper's design takes the signal to be, where there are such."""
    symbols = config.symbols
    if symbols.rates is None or config.receiver.design == "tuned" or config.channel.kinds:
        return None
    heights = config.receiver.amplitudes or tuple(map(channel.steady_mean, symbols.rates))
    rest = channel.steady_mean(symbols.basal_rate)
    if not all(map(math.isfinite, (*heights, rest))):
        return None
    levels = [[(f"amplitude_{k}", a), (f"basal_{k}", rest)] for k, a in enumerate(heights)]
    text = "a rectangular pulse at the amplitude of the symbol, without noise."
    return [("duration", symbols.duration)], levels, text


def _bath(config: Config, molecules: float) -> tuple[Named, list[Named], str]:
    """Each symbol's own steps, in `molecules` for each unit of its level."""
    sent = [emission(config.symbols, k) for k in range(config.symbols.count)]
    starts = np.unique(np.concatenate([steps.times for steps in sent]))
    levels = [
        [(f"level_{k}_{j}", molecules * level) for j, level in enumerate(steps.at(starts))]
        for k, steps in enumerate(sent)
    ]
    return [(f"end_{j}", end) for j, end in enumerate(starts[1:])], levels, "the bath's level."


def _staircase(
    config: Config, channel: Channel, kind: int, rates: bool
) -> tuple[Named, list[Named], str]:
    """The mean of `S`, or the `rates` at which that rises."""
    until = config.ber.until
    sent = [emission(config.symbols, k) for k in range(config.symbols.count)]
    switches = np.unique(np.concatenate([steps.times for steps in sent]))
    even = np.linspace(0, until, _STAIRS + 1)
    extra = switches[(switches < until) & (switches.size <= _STAIRS)]
    edges = np.unique([float(f"{time:.9g}") for time in (*even[:-1], *extra)] + [until])
    levels = []
    for k, steps in enumerate(sent):
        areas = channel.parts[kind].mean(channel.routed(steps)[kind], edges, integrated=not rates)
        means = np.diff(areas) / np.diff(edges)
        levels.append([(f"level_{k}_{j}", max(mean, 0)) for j, mean in enumerate(means)])
    text = f"the exact mean{' rate' * rates} of the channel, averaged over {edges.size - 1} steps."
    return [(f"end_{j}", end) for j, end in enumerate(edges[1:-1])], levels, text

"""The whole link as one reaction network: sources, every voxel, and the receiver."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from chemrx import limits
from chemrx.channel import Channel, emission
from chemrx.circuit.contract import INPUT, is_coupled
from chemrx.config import Config
from chemrx.errors import InvalidInput, log
from chemrx.export.annotation import DEGRADATION, SIMPLE_CHEMICAL, TRANSPORT
from chemrx.export.builder import Builder, take_part
from chemrx.export.clock import Clock
from chemrx.export.pulse import add_symbol
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME
from chemrx.sbml.trees import formula, inline_functions, list_modifiers

_DIRECTIONS = ("x_down", "x_up", "y_down", "y_up", "z_down", "z_up")
# Keeps 0/0 out of a share of no molecules, where the rate is 0 anyway.
_TINY = "1e-12 item"


def whole_link(receiver: Model, config: Config, channel: Channel) -> tuple[Model, list[str]]:
    """An `exchangeable` receiver with the medium and its sources added, and a description."""
    network = receiver.network
    timed = network.drifts or any(TIME in reaction.rate.names for reaction in network.reactions)
    if network.events or timed:
        log.warning(
            "link.xml keeps the receiver's own events, rate rules and uses of time, which the "
            "stochastic methods of libRoadRunner and COPASI do not follow exactly."
        )
    document = receiver.document()
    sbml = document.getModel()
    symbol, species = add_symbol(sbml, config), sbml.getSpecies(INPUT)
    if not is_coupled(receiver):
        _only_sense(receiver, sbml)
    species.setBoundaryCondition(False)
    species.setConstant(False)
    builder = Builder(sbml, species.getCompartment())
    voxels = _Voxels(builder, channel)
    if voxels.inside:
        _share_among(voxels.inside, receiver, builder)
    voxels.add_moves()
    sent = [emission(config.symbols, k) for k in range(config.symbols.count)]
    clock = Clock(builder, [*sent, *channel.interference], config.export.clock_ticks)
    transmitter, *interferers = map(voxels.counted_in, channel.grid.sources)
    for index, steps in enumerate(sent):
        clock.emit(f"emission_{index}", steps, transmitter, clock.equals(symbol, index))
    if config.symbols.molecules:
        _release(sbml, transmitter, symbol, config.symbols.molecules)
    for index, (rates, place) in enumerate(zip(channel.interference, interferers, strict=True)):
        clock.emit(f"interference_{index}", rates, place)
    # libSBML's unit check gives false warnings, at random, for two calls in one formula.
    inline_functions(sbml)
    text = [
        f"The whole link: {' by '.join(map(str, config.channel.voxels))} voxels of side "
        f"{config.channel.width:.6g} micrometres, their sources, and the receiver. L_x_y_z counts "
        f"the molecules in the voxel with those indices, from 0, and {INPUT} those in the "
        "receiver. These are counts, so the size of the compartment has no bearing on them.",
        f"Set the parameter {symbol} to choose what is sent. A fast reaction times the emissions, "
        "so that the model needs no event. In a stochastic run, the last switch therefore has a "
        f"standard deviation of {clock.spread:.2g} s.",
    ]
    return receiver.with_document(document), text


class _Voxels:
    """A species for each open voxel. A receiver of one voxel is S; one of several sums to S."""

    def __init__(self, builder: Builder, channel: Channel) -> None:
        self._builder, self._medium = builder, channel.grid
        self._receiver = set(self._medium.receiver.tolist())
        self._constants: dict[tuple[str, float], str] = {}
        self._places: dict[int, str] = {}
        self._names: dict[int, str] = {}
        for voxel in np.flatnonzero(~self._medium.blocked).tolist():
            place = "_".join(map(str, np.unravel_index(voxel, channel.config.voxels)))
            own = self._receiver != {voxel}
            self._places[voxel] = place
            self._names[voxel] = builder.species(f"L_{place}", SIMPLE_CHEMICAL) if own else INPUT
        inside = [self._names[voxel] for voxel in sorted(self._receiver)]
        self.inside = inside if len(inside) > 1 else []

    def counted_in(self, voxel: int) -> list[str]:
        """The species that gain one when a molecule enters a voxel."""
        tallied = bool(self.inside) and voxel in self._receiver
        return [self._names[voxel], INPUT] if tallied else [self._names[voxel]]

    def add_moves(self) -> None:
        """Add every hop, and each voxel's loss through walls and by degradation."""
        medium, builder = self._medium, self._builder
        for voxel, place in self._places.items():
            here = self.counted_in(voxel)
            for direction in np.flatnonzero(medium.hops[voxel]):
                there = self.counted_in(medium.neighbours[voxel, direction])
                builder.reaction(
                    f"hop_{place}_{_DIRECTIONS[direction]}",
                    TRANSPORT,
                    [name for name in here if name not in there],
                    [name for name in there if name not in here],
                    self._rate("k_hop", medium.hops[voxel, direction], voxel),
                )
            if medium.loss[voxel] > 0:
                rate = self._rate("k_loss", medium.loss[voxel], voxel)
                builder.reaction(f"loss_{place}", DEGRADATION, here, [], rate)

    def _rate(self, kind: str, value: float, voxel: int) -> Any:
        key = (kind, float(f"{value:.14g}"))
        if key not in self._constants:
            name = f"{kind}_{sum(other == kind for other, _ in self._constants)}"
            self._constants[key] = self._builder.constant(name, value, {"second": -1})
        text = f"{self._constants[key]} * {self._names[voxel]}"
        if self._names[voxel] == INPUT:
            species = self._builder.sbml.getSpecies(INPUT)
            if not species.getHasOnlySubstanceUnits():
                return formula(f"{text} * volume", volume=species.getCompartment())
        return formula(text)


def _release(sbml: Any, places: list[str], symbol: str, molecules: tuple[int, ...]) -> None:
    """A symbol's molecules are in the transmitter's voxel from the start."""
    pieces = "".join(f"{n} item, {symbol} == {k} dimensionless, " for k, n in enumerate(molecules))
    for name in places:
        species, amount = sbml.getSpecies(name), f"piecewise({pieces}0 item)"
        sbml.removeInitialAssignment(name)
        assignment = sbml.createInitialAssignment()
        assignment.setSymbol(name)
        value = amount if species.getHasOnlySubstanceUnits() else f"{amount} / volume"
        assignment.setMath(formula(value, volume=species.getCompartment()))


def _only_sense(receiver: Model, sbml: Any) -> None:
    """A boundary S may stand in an equation, but no reaction may change it once it is free."""
    for known in receiver.network.reactions:
        if known.reactants.get(INPUT) != known.products.get(INPUT):
            reaction = sbml.getReaction(known.name)
            while reaction.removeReactant(INPUT) or reaction.removeProduct(INPUT):
                pass
            list_modifiers(reaction, sbml.getSpecies)


def _share_among(inside: list[str], receiver: Model, builder: Builder) -> None:
    """Split each reaction that changes S by the voxels that give or get the molecules."""
    species = builder.sbml.getSpecies(INPUT)
    total = INPUT if species.getHasOnlySubstanceUnits() else f"{INPUT} * volume"
    for known in receiver.network.reactions:
        change = round(known.changes.get(INPUT, 0))
        if not change:
            continue
        if math.comb(len(inside) + abs(change) - 1, abs(change)) > limits.EXPORT_SPLITS:
            problem = (
                f"'{known.name}' can share its molecules among the receiver's voxels in more than "
                f"the limit of {limits.EXPORT_SPLITS:,} ways."
            )
            mend = "Use fewer voxels, or set export.link to false."
            raise InvalidInput([receiver.finding(known.name, problem, mend)])
        original = builder.sbml.removeReaction(known.name)
        for index, (counts, chance) in enumerate(_shares(inside, change, total)):
            part = original.clone()
            for element in (part, *part.getListOfAllElements()):
                element.unsetMetaId()
            part.setId(builder.fresh(f"{known.name}_{index}"))
            for name, count in counts.items():
                take_part(part, name, math.copysign(count, change))
            law = part.getKineticLaw()
            volume = species.getCompartment()
            law.setMath(formula(f"rate * {chance}", rate=law.getMath(), volume=volume))
            list_modifiers(part, builder.sbml.getSpecies)
            builder.sbml.addReaction(part)


def _shares(inside: list[str], change: int, total: str) -> Iterator[tuple[Counter[str], str]]:
    """Each way to pick voxels, with its chance: by their counts to take, and evenly to give."""
    size = abs(change)
    for picked in itertools.combinations_with_replacement(inside, size):
        counts = Counter(picked)
        orders = math.factorial(size) // math.prod(map(math.factorial, counts.values()))
        if change > 0:
            yield counts, f"{orders / len(inside) ** size!r} dimensionless"
            continue
        left = (_less(name, taken) for name, count in counts.items() for taken in range(count))
        draws = (f"{own} / ({_less(total, i)} + {_TINY})" for i, own in enumerate(left))
        yield counts, " * ".join([*([f"{orders} dimensionless"] if orders > 1 else []), *draws])


def _less(count: str, taken: int) -> str:
    return f"({count} - {taken} item)" if taken else count

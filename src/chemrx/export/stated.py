"""A designed receiver as its file states it: in its own units, and with its own laws.

What is simulated has been converted to molecules and seconds, split into one-way reactions, and
rounded. So the values that the config and the design gave it are carried back to the original.
"""

import math
from collections.abc import Iterable
from typing import Any

from chemrx.circuit.cell import in_bath, molecules_per_level
from chemrx.circuit.contract import is_coupled
from chemrx.circuit.conversion import (
    VOLUME,
    in_channel_units,
    senses_concentration,
    with_inputs_in_receiver,
)
from chemrx.circuit.inputs import inputs
from chemrx.circuit.source import own_receiver, receiver_front
from chemrx.config import Config
from chemrx.errors import log, without_warnings
from chemrx.export.exchange import first_difference, in_level_3
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.sbml.dimensions import dimension_of
from chemrx.sbml.model import unused_id
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.trees import become, formula, nodes
from chemrx.sbml.units import time_scale

IN_MOLECULES = "Species are counts of molecules, and time is in seconds."


class Stated:
    """The receiver for other tools. Fed back as `receiver.model`, it is simulated as `designed`.

    Attributes:
        model: that receiver.
        is_converted: whether its units differ from the channel's.
        seconds: those in one unit of its time.
        molecules_per_level: the input's count, at a level of 1 in a bath.
    """

    def __init__(self, config: Config, designed: Model) -> None:
        self._designed, self._inputs = designed, inputs(config.channel)
        self._drawn = () if in_bath(config) else self._inputs
        self.molecules_per_level = molecules_per_level(config, designed) if in_bath(config) else 1.0
        # The user has had the notices of each step that is repeated here.
        with without_warnings():
            self.model = model = self._with_receiver_volume(self._restored(config))
            species = designed.network.amounts
            unlike = model is not designed and first_difference(designed, self._run(model), species)
        if unlike:
            log.warning(
                "%s: '%s' cannot be put in the model's own terms, so the receiver is written as it "
                "is simulated: in molecules and seconds, with one-way reactions.",
                *(designed.name, unlike),
            )
            self.model = designed
        with without_warnings():
            self.is_converted = self._in_molecules(self.model) is not self.model
        document = self.model.document()
        self.seconds = time_scale(document.getModel())

    @property
    def units(self) -> str:
        """A sentence on them, for the notes."""
        if not self.is_converted:
            return IN_MOLECULES
        text = f"Species are in the units of the model. The unit of time is {self.seconds:g} s."
        if senses_concentration(self._designed):
            volume = self._designed.network.start(VOLUME)
            text += f" An input is the concentration in the channel's receiver, of {volume:.6g} fL."
        return text

    def molecules(self, names: Iterable[str], model: Model | None = None) -> dict[str, float]:
        """What each id is in the channel's units, if it is 1 in the model's math."""
        ones = dict.fromkeys(names, 1.0)
        with without_warnings():
            network = self._in_molecules((model or self.model).with_values(ones)).network
        return {name: network.start(name) for name in ones}

    def _in_molecules(self, model: Model) -> Model:
        converted = in_channel_units(model, self._inputs)
        if converted is model or not all(map(senses_concentration, (converted, self._designed))):
            return converted
        return converted.with_values({VOLUME: self._designed.network.start(VOLUME)})

    def _run(self, model: Model) -> Model:
        return counted(self._in_molecules(model), self._drawn).model

    def _restored(self, config: Config) -> Model:
        designed = self._designed
        before = designed.origin or designed
        if receiver_front(config) is None:
            own = own_receiver(config)
            converted = self._in_molecules(own)
            if converted is not own and own.network.values.keys() <= before.network.values.keys():
                added = _ids(before) - _ids(converted)
                return _with_parts(self._with_design(own), designed, added)
        return designed if before is designed else self._with_design(before)

    def _with_receiver_volume(self, model: Model) -> Model:
        """An input that is used up keeps the receiver's volume, which sets how fast it runs out."""
        designed = self._designed
        if not (senses_concentration(designed) and is_coupled(designed, self._inputs)):
            return model
        moved, volume = with_inputs_in_receiver(model, self._inputs), designed.network.start(VOLUME)
        if moved is model or math.isclose(moved.network.start(VOLUME), volume, rel_tol=1e-3):
            return model
        return moved.with_values({VOLUME: volume})

    def _with_design(self, source: Model) -> Model:
        run = self._run(source)
        designed, base, restated = _given(self._designed), _given(run), _restated(run)
        changed = {n: x for n, x in designed.items() if not _is_same(x, base.get(n))}
        names = source.network.initial
        own = {n: changed[n + AS_WRITTEN] for n in names if n + AS_WRITTEN in changed}
        counts = {n: changed[n] for n in names if n in changed}
        # These come first, since a count becomes a concentration by a volume among them.
        plain = {n: counts.pop(n) for n in list(counts) if n not in restated}
        source = source.with_values(own | plain)
        sizes = self.molecules(counts, source)
        return source.with_values({name: value / sizes[name] for name, value in counts.items()})


def _given(model: Model) -> dict[str, float]:
    """The starts that are plain numbers, and so follow from no other."""
    document = model.document()
    computed = {a.getSymbol() for a in document.getModel().getListOfInitialAssignments()}
    return {name: value for name, value in model.network.initial.items() if name not in computed}


def _restated(model: Model) -> set[str]:
    """The ids whose values in molecules and seconds may differ from those in the file."""
    kept = (name for name in model.network.values if name.endswith(AS_WRITTEN))
    return {*model.network.amounts, *(name.removesuffix(AS_WRITTEN) for name in kept)}


def _is_same(value: float, other: float | None) -> bool:
    return other is not None and (value == other or (math.isnan(value) and math.isnan(other)))


def _ids(model: Model) -> set[str]:
    network = model.network
    return {
        *network.values,
        *(r.name for r in network.reactions),
        *(e.name for e in network.events),
    }


def _with_parts(model: Model, designed: Model, added: set[str]) -> Model:
    """A model in its own units, with the reset and the clock that a stream has `added`.

    Their species stay counts. The reset is of first order in what it clears, so that has any unit.
    """
    if not added:
        return model
    written, theirs = model.document(), in_level_3(designed)
    document, parts, seconds = in_level_3(model), theirs.getModel(), time_scale(written.getModel())
    sbml = document.getModel()

    def new(elements: Any) -> list[Any]:
        return [element.clone() for element in elements if element.getId() in added]

    place = sbml.createCompartment()
    place.initDefaults()
    place.setId(unused_id(sbml, "counts"))
    place.setSize(1)
    for species in new(parts.getListOfSpecies()):
        species.setCompartment(place.getId())
        species.setSubstanceUnits("item")
        sbml.addSpecies(species)
    for parameter in new(parts.getListOfParameters()):
        power = dimension_of(parts, parameter.getUnits()).get("second", 0)
        parameter.setValue(parameter.getValue() / seconds**power)
        parameter.unsetUnits()
        sbml.addParameter(parameter)
        if assignment := parts.getInitialAssignmentBySymbol(parameter.getId()):
            sbml.addInitialAssignment(assignment)
    for reaction in new(parts.getListOfReactions()):
        for node in nodes(reaction.getKineticLaw().getMath()):
            if node.isName() and (name := node.getName()) in model.network.volumes:
                volume = sbml.getSpecies(name).getCompartment()
                become(node, formula("volume * x", volume=volume, x=name))
        sbml.addReaction(reaction)
    for event in new(parts.getListOfEvents()):
        sbml.addEvent(event)
    return model.with_document(document)

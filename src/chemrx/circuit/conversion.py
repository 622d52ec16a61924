"""A receiver in the channel's units, molecules and seconds, whichever it is written in."""

import math
import re
from collections.abc import Sequence
from typing import Any

from chemrx.circuit.contract import INPUT, likely_inputs
from chemrx.errors import enforce
from chemrx.sbml import Model
from chemrx.sbml.counting import restated
from chemrx.sbml.model import unused_id
from chemrx.sbml.molecules import AS_WRITTEN, Like, with_initial_assignments
from chemrx.sbml.scales import scales_of
from chemrx.sbml.spelling import names_in_math
from chemrx.sbml.trees import add_parameter, constant, formula, set_start
from chemrx.sbml.units import LARGEST_CELL, litres_in, time_scale

# The constants that the config, the designs and the detectors set or read as molecules and seconds.
_CONSTANTS = {
    "M": Like("X", 1),
    "g_plus": Like(INPUT, -1, -1),
    "g_minus": Like(time=-1),
    r"(H|K\d+)_\d+": Like(INPUT, 1),
    r"b_\d+": Like("Y0", 1, -1),
    "clock_(period|width)": Like(time=1),
}
VOLUME = "voxel_volume"
"""The parameter that the channel sets to its receiver's volume, in µm³, which are femtolitres."""
# The start of the id of a compartment that has that volume.
_RECEIVER = "receiver_of_"


def in_channel_units(model: Model, inputs: Sequence[str] | None = None) -> Model:
    """The receiver with counts for species and seconds for time. One that has them is as it is.

    An input that is a concentration becomes the count in a compartment of the size `VOLUME`.
    """
    inputs = inputs or likely_inputs(model)
    model = with_inputs_in_receiver(model, inputs)
    document = model.document()
    sbml = document.getModel()
    seconds = time_scale(sbml)
    constants = {
        name: like._replace(species=_input_beside(model, name, inputs))
        if like.species == INPUT
        else like
        for name in (parameter.getId() for parameter in sbml.getListOfParameters())
        for pattern, like in _CONSTANTS.items()
        if re.fullmatch(pattern, name)
    }
    # `input_findings` names a unit that is none of time.
    converted, _, findings = restated(model, 1 if math.isnan(seconds) else seconds, constants)
    enforce(findings)
    return converted if converted is model else _in_unit_volume(converted)


def senses_concentration(model: Model) -> bool:
    """Whether a receiver `in_channel_units` reads an input as its count over `VOLUME`."""
    return any(name.startswith(_RECEIVER) for name in model.network.initial)


def with_inputs_in_receiver(model: Model, inputs: Sequence[str]) -> Model:
    """Until the channel sets `VOLUME`, that is the volume of the input's own compartment."""
    network = model.network
    sensed = [name for name in inputs if name in network.volumes and name in network.initial]
    if not sensed or senses_concentration(model):
        return model
    document = with_initial_assignments(model)
    sbml, moved = document.getModel(), False
    for name in sensed:
        home = sbml.getCompartment(sbml.getSpecies(name).getCompartment())
        litres, size = litres_in(sbml, home), network.start(home.getId())
        counts = scales_of(model, sbml).species[name] == 1
        if litres > 0 and size > 0 and (size * litres <= LARGEST_CELL or not counts):
            _move(sbml, name, home, size, float(f"{1e-15 / litres:.12g}"))
            moved = True
        elif not counts:
            problem = f"'{home.getId()}' is no volume, so '{name}' is the receiver's count over it."
            mend = "For the receiver's concentration, give it a size in litres."
            enforce([model.finding(home.getId(), problem, mend, "warning")])
    return model.with_document(document) if moved else model


def _move(sbml: Any, name: str, home: Any, size: float, femtolitre: float) -> None:
    if sbml.getParameter(VOLUME) is None:
        start = formula("size / unit", size=home.getId(), unit=constant(femtolitre))
        add_parameter(sbml, VOLUME, start=start)
    place = sbml.createCompartment()
    place.initDefaults()
    place.setId(unused_id(sbml, _RECEIVER + name))
    place.setSize(size)
    if home.isSetUnits():
        place.setUnits(home.getUnits())
    else:
        place.unsetUnits()
    set_start(sbml, place.getId(), formula("size * unit", size=VOLUME, unit=constant(femtolitre)))
    sbml.getSpecies(name).setCompartment(place.getId())


def _input_beside(model: Model, parameter: str, inputs: Sequence[str]) -> str:
    """Of the inputs of several kinds, the one in the same rate law as a constant."""
    laws = (r.rate.names for r in model.network.reactions if parameter in r.rate.names)
    return next((name for law in laws for name in inputs if name in law), inputs[0])


def _in_unit_volume(model: Model) -> Model:
    """Other tools plot a count over its compartment's size, so the counts get one of size 1."""
    document = model.document()
    sbml = document.getModel()
    name = unused_id(sbml, "counts")
    compartment = sbml.createCompartment()
    compartment.initDefaults()
    compartment.setId(name)
    compartment.setSize(1)
    for species in sbml.getListOfSpecies():
        if species.getHasOnlySubstanceUnits():
            species.setCompartment(name)
    return model.with_document(document)


def written_id(model: Model, name: str) -> str:
    """The id that sets a value's start in the unit that the receiver's file gives it."""
    return name + AS_WRITTEN if name + AS_WRITTEN in names_in_math(model) else name

"""A cell's model as a receiver: its input in a bath, and its one read-out."""

import math
from typing import Any

from scipy.constants import Avogadro

from chemrx.circuit.contract import ACTIVE, INPUT, READOUT, outputs
from chemrx.circuit.conversion import LARGEST_CELL, VOLUME, written_id
from chemrx.circuit.inputs import inputs
from chemrx.circuit.own_values import molar_size
from chemrx.config import Config
from chemrx.config.units import MOLAR
from chemrx.errors import Finding, InvalidInput, suggestion
from chemrx.sbml import Model, load_model
from chemrx.sbml.model import unused_id
from chemrx.sbml.molecules import AS_WRITTEN, Restatement, with_initial_assignments
from chemrx.sbml.scales import Scales
from chemrx.sbml.sizing import as_cell_of
from chemrx.sbml.trees import add_parameter, constant, formula, list_modifiers, math_owners
from chemrx.sbml.units import litres_in

# The molecules in one femtolitre at one molar.
_MOLECULES = Avogadro * 1e-15
NO_CONCENTRATION = (
    "Give bare numbers, in the model's unit, or declare one, as in `unit nM = 1e-9 mole / litre; "
    "S has nM`. For a model that counts molecules, set receiver.volume."
)
"""The mend for levels in a unit of concentration that the model's input does not have."""


def in_bath(config: Config) -> bool:
    """Whether the link's medium is a bath."""
    return config.channel.medium == "bath"


def is_cell(config: Config) -> bool:
    """Whether the link has a bath or a read-out, and so a model that is taken as it is written."""
    return bool(config.receiver.readout) or in_bath(config)


def read_ids(config: Config) -> tuple[str, ...]:
    """The ids by which the molecular detector decides."""
    return (READOUT,) if config.receiver.readout else outputs(config.symbols.count)


def has_receptor_count(config: Config, model: Model) -> bool:
    """Whether `receiver.receptors` sets the model's `M`. In a cell, that is as often an mRNA."""
    known = model.network.values
    meant = not is_cell(config) or ACTIVE in known or "M" in config.receiver.names
    return "M" in known and meant


def own_name(config: Config, name: str) -> str:
    """What the model's file calls one of chemrx's ids."""
    if name == READOUT and config.receiver.readout:
        return config.receiver.readout
    if (stem := name.removesuffix("_original")) != name and stem in config.receiver.names:
        return stem
    return config.receiver.names.get(name, name)


def our_name(config: Config, name: str) -> str:
    """What chemrx calls one of the ids of the model's file."""
    names, file = config.receiver.names, config.receiver.model
    displaced = name in names and name not in names.values() and is_cell(config)
    if displaced and file and name in load_model(file).network.values:
        return f"{name}_original"
    return next((ours for ours, own in names.items() if own == name), name)


def as_cell(config: Config, model: Model) -> Model:
    """A model under chemrx's names and in its own units, ready for any bath and any read-out."""
    if is_cell(config) and config.receiver.volume:
        model = as_cell_of(model, 1e-15 * config.receiver.volume)
    if in_bath(config):
        for name in filter(model.network.initial.__contains__, inputs(config.channel)):
            model = _with_held_input(model, name, bool(config.symbols.unit))
    return with_readout(config, model) if config.receiver.readout else model


def read_id(config: Config) -> str:
    """The id behind `receiver.readout`, once the model has chemrx's names."""
    return our_name(config, str(config.receiver.readout).strip("[]"))


def with_readout(config: Config, model: Model) -> Model:
    """The model with a rule for `READOUT`, which a change of units then leaves in the file's."""
    given = str(config.receiver.readout)
    name, network = read_id(config), model.network
    known = (
        network.amounts if "[" in given else [*network.values, *(r.name for r in network.reactions)]
    )
    if name not in known or name == READOUT:
        problem = f"receiver.readout: the model has no '{given}'."
        mend = suggestion(name, (own_name(config, each) for each in known))
        raise InvalidInput([Finding(problem, mend, model.name)])
    document = model.document()
    sbml = document.getModel()
    sbml.removeRuleByVariable(READOUT)
    sbml.removeParameter(READOUT)
    rule = formula("x", x=name)
    if "[" in given and name not in network.volumes:
        rule = formula("x / volume", x=name, volume=sbml.getSpecies(name).getCompartment())
    add_parameter(sbml, READOUT, rule=rule)
    return model.with_document(document)


def under_own_names(config: Config, model: Model) -> Model:
    """A cell with the ids of its file again, so that the same config takes it. Others stay."""
    if not is_cell(config):
        return model
    document, known = model.document(), model.network.values
    document.getModel().removeRuleByVariable(READOUT)
    document.getModel().removeParameter(READOUT)
    names = {ours: own for ours, own in config.receiver.names.items() if ours != own}
    names |= {f"{ours}_original": ours for ours in names if f"{ours}_original" in known}
    return model.with_document(document).renamed(names)


def _with_held_input(model: Model, name: str, molar: bool) -> Model:
    """The input as a boundary species. Under `molar` levels, an amount follows its place's size."""
    document, network = with_initial_assignments(model), model.network
    sbml, femtolitres = document.getModel(), math.nan
    if sbml.getParameter(name) is not None:
        femtolitres = 1 / (_MOLECULES * (molar_size(model, name) or math.nan))
        _as_species(sbml, name)
    elif (species := sbml.getSpecies(name)) is None:
        return model
    elif name not in network.volumes:
        home = sbml.getCompartment(species.getCompartment())
        litres = litres_in(sbml, home) * network.start(home.getId())
        if molar and litres <= LARGEST_CELL and sbml.getElementBySId(VOLUME) is None:
            _as_concentration(model, sbml, name)
    species = sbml.getSpecies(name)
    species.setBoundaryCondition(True)
    species.setConstant(False)
    if name in network.unset:
        species.setInitialAmount(0)
    if femtolitres > 0 and sbml.getElementBySId(VOLUME) is None:
        add_parameter(sbml, VOLUME, start=constant(float(f"{femtolitres:.12g}")))
    return model.with_document(document)


def _as_concentration(model: Model, sbml: Any, name: str) -> None:
    """Turn an amount into a concentration, which the math multiplies by its place's size."""
    species, math_of = sbml.getSpecies(name), Restatement(model, sbml, Scales(), 1)
    math_of.factors[name] = formula("1 / size", size=species.getCompartment())
    for owner in list(math_owners(sbml)):
        owner.setMath(math_of.restated(owner))
    species.setHasOnlySubstanceUnits(False)


def _as_species(sbml: Any, name: str) -> None:
    """Turn a parameter into a count that has the same value in the math."""
    parameter, place = sbml.removeParameter(name), sbml.createCompartment()
    place.initDefaults()
    place.setId(unused_id(sbml, "bath"))
    place.setSize(1)
    species = sbml.createSpecies()
    species.initDefaults()
    species.setId(name)
    species.setCompartment(place.getId())
    species.setHasOnlySubstanceUnits(True)
    species.setSubstanceUnits("item")
    species.setInitialAmount(parameter.getValue() if parameter.isSetValue() else 0)
    for reaction in sbml.getListOfReactions():
        list_modifiers(reaction, name.__eq__)


def molecules_per_level(config: Config, model: Model) -> float:
    """What the input of a model `in_channel_units` is, at a level of 1 in the config's bath."""
    name, unit = inputs(config.channel)[0], config.symbols.unit
    if name not in model.network.initial:
        return 1.0
    if not unit:
        return model.with_values({written_id(model, name): 1}).network.initial[name]
    volume = (
        model.network.start(VOLUME) if VOLUME in model.network.values else config.receiver.volume
    )
    if not volume:
        problem = (
            f"symbols.{config.symbols.way}: the model's input '{own_name(config, INPUT)}' has no "
            f"volume and no unit of concentration, so {unit} means nothing to it."
        )
        raise InvalidInput([Finding(problem, NO_CONCENTRATION, model.name)])
    return MOLAR[unit] * _MOLECULES * volume


def own_constants(config: Config, model: Model) -> dict[str, float]:
    """A simulated model's constants, by the names and in the units of its file."""
    network, document = model.network, model.shared_document()
    sbml = document.getModel()
    added = ("receiver_of_", "counts", "bath")
    return {
        own_name(config, name): network.initial.get(name + AS_WRITTEN, value)
        for name, value in network.initial.items()
        if name not in network.amounts and not name.endswith(AS_WRITTEN)
        if name != VOLUME and not (sbml.getCompartment(name) and name.startswith(added))
    }

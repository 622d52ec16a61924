"""Give a model another size, with the same deterministic concentrations and other noise."""

import math
from collections import Counter
from typing import Any

from scipy.constants import Avogadro

from chemrx.errors import ChemrxError, Finding, InvalidInput, log, suggestion
from chemrx.sbml.model import Model
from chemrx.sbml.molecules import Restatement, declare_substance, with_initial_assignments
from chemrx.sbml.scales import Scales, is_in_moles, scales_of
from chemrx.sbml.trees import constant, formula, math_owners
from chemrx.sbml.units import LARGEST_CELL, litres_in, molecules_in, substance_unit


def with_molecules(model: Model, molecules: float) -> Model:
    """The same math, in which one unit of any amount stands for so many molecules."""
    document = with_initial_assignments(model)
    declare_substance(document.getModel(), molecules)
    return model.with_document(document)


def with_volume(model: Model, litres: float, name: str | None, counted: bool) -> Model:
    """The model with one compartment at this volume, and all sizes and amounts in proportion.

    Args:
        name: the compartment. By default it is the one in which reactions change the most species.
        counted: whether the amounts have to be numbers of molecules, for a stochastic run.
    """
    document = with_initial_assignments(model)
    sbml = document.getModel()
    volumes = _volumes(model, sbml)
    name = _reference(model, sbml, volumes, name)
    if counted:
        _settle_substance(model, sbml, name, volumes[name])
    _Resizing(model, sbml, Scales(), 1).resize(float(f"{litres / volumes[name]:.14g}"))
    return model.with_document(document)


def as_cell_of(model: Model, litres: float) -> Model:
    """The model `with_volume`, unless its amounts are counts in a place that is no cell."""
    document = model.shared_document()
    sbml = document.getModel()
    if not (volumes := _volumes(model, sbml)):
        return model
    name = _busiest(model, sbml, volumes)
    counts = sbml.getLevel() > 2 and scales_of(model, sbml).are_counts
    if math.isclose(volumes[name], litres) or (counts and volumes[name] > LARGEST_CELL):
        return model
    return with_volume(model, litres, name, counted=True)


def _busiest(model: Model, sbml: Any, volumes: dict[str, float]) -> str:
    held = Counter(sbml.getSpecies(own).getCompartment() for own in model.network.reacting)
    return max(volumes, key=lambda place: (held[place], volumes[place]))


def _volumes(model: Model, sbml: Any) -> dict[str, float]:
    """The litres at the start, of each compartment that has a volume."""
    litres = {
        place.getId(): litres_in(sbml, place) * model.network.start(place.getId())
        for place in sbml.getListOfCompartments()
    }
    return {name: size for name, size in litres.items() if 0 < size < math.inf}


def _reference(model: Model, sbml: Any, volumes: dict[str, float], name: str | None) -> str:
    if not volumes:
        problem = "--volume needs a compartment whose size is a volume, and the model has none."
        mend = "Give the molecules in one unit of amount, as in --molecules 500."
        raise InvalidInput([Finding(problem, mend, model.name)])
    if name is None:
        name = _busiest(model, sbml, volumes)
        if len(volumes) > 1:
            log.warning(
                "%s: the volume is given to '%s', and the other compartments keep their ratios to "
                "it. To choose, write --volume NAME=1fL.",
                *(model.name, name),
            )
    elif name not in volumes:
        mend = suggestion(name, volumes)
        raise ChemrxError(f"{model.name}: it has no compartment '{name}' with a volume. {mend}")
    return name


def _settle_substance(model: Model, sbml: Any, name: str, litres: float) -> None:
    """Declare the unit of a model that has none, while its amounts can still tell what it is."""
    units = (sbml.getExtentUnits(), *(substance_unit(sbml, own) for own in model.network.amounts))
    if any(molecules_in(sbml, unit) is not None for unit in units):
        return
    if sbml.getLevel() == 2 and (litres > LARGEST_CELL or is_in_moles(model)):
        log.warning(
            "%s: the model declares no unit of substance. Its amounts are taken as moles, the "
            "default of SBML level 2. If they are not, use --molecules.",
            model.name,
        )
        declare_substance(sbml, Avogadro)
    elif litres > LARGEST_CELL:
        problem = (
            f"the model declares no unit of substance, and '{name}' is no cell at {litres:.6g} L, "
            "so a volume does not say how many molecules there are."
        )
        mend = "Use --molecules 500, or declare a unit, as in `unit substance = 1e-9 mole`."
        raise InvalidInput([model.finding(name, problem, mend)])
    else:
        declare_substance(sbml, 1)


class _Resizing(Restatement):
    """Sizes, amounts and reactions' rates grow by one factor, and the math reads them as before."""

    def resize(self, factor: float) -> None:
        sbml, network = self.sbml, self.network
        grown = [
            *(place.getId() for place in sbml.getListOfCompartments()),
            *(name for name in network.amounts if name not in network.volumes),
            *(reaction.name for reaction in network.reactions),
        ]
        self.factors = dict.fromkeys(grown, constant(factor))
        for owner in list(math_owners(sbml)):
            tree = self.restated(owner)
            if owner.getElementName() == "initialAssignment" and owner.getSymbol() in self.factors:
                tree = formula("x * factor", x=tree, factor=constant(factor))
            owner.setMath(tree)
        for place in sbml.getListOfCompartments():
            if place.isSetSize():
                place.setSize(place.getSize() * factor)
        for species in sbml.getListOfSpecies():
            if species.isSetInitialAmount():
                species.setInitialAmount(species.getInitialAmount() * factor)

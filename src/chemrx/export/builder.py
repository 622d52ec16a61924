"""Add many species and reactions to a libSBML model, under ids that it does not have yet."""

from collections.abc import Iterable
from typing import Any

from chemrx.sbml.dimensions import Dimension, unit_for


class Builder:
    """Edits one level 3 model. New species are counts, in the compartment `home`."""

    def __init__(self, sbml: Any, home: str) -> None:
        self.sbml, self._home = sbml, home
        # libSBML searches the whole model for an id, which is too slow for a large medium.
        self._taken = {element.getId() for element in sbml.getListOfAllElements()}

    def fresh(self, name: str) -> str:
        """`name`, lengthened until it is unused."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def species(self, name: str, term: int) -> str:
        """Add a species that starts at 0, and return its id."""
        species = self.sbml.createSpecies()
        species.setId(self.fresh(name))
        species.setCompartment(self._home)
        species.setSubstanceUnits("item")
        species.setHasOnlySubstanceUnits(True)
        species.setInitialAmount(0)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        species.setSBOTerm(term)
        return str(species.getId())

    def constant(self, name: str, value: float, dimension: Dimension) -> str:
        """Add a parameter, and return its id."""
        parameter = self.sbml.createParameter()
        parameter.setId(self.fresh(name))
        parameter.setValue(float(value))
        parameter.setConstant(True)
        parameter.setUnits(unit_for(self.sbml, dimension))
        return str(parameter.getId())

    def reaction(
        self, name: str, term: int, reactants: Iterable[str], products: Iterable[str], rate: Any
    ) -> Any:
        """Add an irreversible reaction, with a tree for its rate."""
        reaction = self.sbml.createReaction()
        reaction.setId(self.fresh(name))
        reaction.setReversible(False)
        reaction.setSBOTerm(term)
        for species in reactants:
            take_part(reaction, species, -1)
        for species in products:
            take_part(reaction, species, 1)
        reaction.createKineticLaw().setMath(rate)
        return reaction


def take_part(reaction: Any, species: str, change: float) -> None:
    """Make a species a reactant, for a negative change, or else a product."""
    reference = reaction.createReactant() if change < 0 else reaction.createProduct()
    reference.setSpecies(species)
    reference.setStoichiometry(abs(change))
    reference.setConstant(True)

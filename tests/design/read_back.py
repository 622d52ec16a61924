"""Read a written receiver's chemistry back from its SBML, with libSBML and libRoadRunner alone."""

import libsbml
import numpy as np
import roadrunner
from scipy.constants import Avogadro


def factors(node):
    """The names in a product. Any other law fails."""
    if node.isName():
        return [node.getName()]
    assert node.getType() == libsbml.AST_TIMES, libsbml.formulaToL3String(node)
    return [name for i in range(node.getNumChildren()) for name in factors(node.getChild(i))]


def steps(sbml):
    """Each reaction's constant, the molecules that go in, and how many come out."""
    document, runner = libsbml.readSBMLFromString(sbml), roadrunner.RoadRunner(sbml)
    model = document.getModel()
    assert not (model.getNumEvents() or model.getNumRules())
    for reaction in model.getListOfReactions():
        names = factors(reaction.getKineticLaw().getMath())
        taken = [name for name in names if model.getSpecies(name)]
        listed = {r.getSpecies(): r.getStoichiometry() for r in reaction.getListOfReactants()}
        assert all(taken.count(name) == count for name, count in listed.items())
        made = sum(product.getStoichiometry() for product in reaction.getListOfProducts())
        constant = np.prod([runner[name] for name in names if name not in taken])
        yield constant, taken, made + len(taken) - sum(listed.values())


def assert_within(sbml, femtolitres, binding=1e8, step=100, passive=True):
    """The limits on the reactions. At a passive receiver, S only activates the paper's receptor."""
    found = list(steps(sbml))
    for constant, taken, out in found:
        assert len(taken) <= 2 and out <= 3
        limit = (np.inf, step, binding / (Avogadro * 1e-15 * femtolitres))[len(taken)]
        assert constant <= limit * (1 + 1e-9), taken
    if passive:
        ((constant, taken),) = [(k, taken) for k, taken, _ in found if "S" in taken]
        assert sorted(taken) == ["S", "X"] and abs(constant - 0.135) < 1e-9


def most_molar(sbml, femtolitres, times, levels):
    """The highest concentration in the deterministic course, with S at these levels in turn."""
    runner, most = roadrunner.RoadRunner(sbml), 0
    for start, end, level in zip(times, times[1:], levels, strict=False):
        runner["S"] = level
        most = max(most, runner.simulate(start, end, 3, runner.model.getFloatingSpeciesIds()).max())
    return most / (Avogadro * 1e-15 * femtolitres)

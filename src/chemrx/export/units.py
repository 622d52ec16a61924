"""Give a unit to every value and number that has none."""

from typing import Any

from chemrx.sbml.dimensions import ITEM, ratio, unit_for
from chemrx.sbml.inference import Inference, with_default_units
from chemrx.sbml.trees import become, formula


def declare_units(sbml: Any) -> None:
    """Complete the units of a level 3 model that has no functions. No value changes."""
    found = Inference(with_default_units(sbml))
    for parameter in sbml.getListOfParameters():
        if not parameter.isSetUnits():
            parameter.setUnits(unit_for(sbml, found.resolved(found.parameters[parameter.getId()])))
    for node, dimension in found.numbers:
        node.setUnits(unit_for(sbml, found.resolved(dimension)))
    for node, has, wanted, is_argument in found.demands:
        excess = found.resolved(ratio(has, wanted))
        # A count is a pure number, so a factor of one item hides no mistake. Others would.
        if excess and (is_argument or excess.keys() == ITEM.keys()):
            become(node, formula(f"value / 1 {unit_for(sbml, excess)}", value=node))

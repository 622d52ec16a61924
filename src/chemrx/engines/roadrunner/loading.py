"""Hand a model to libRoadRunner."""

from typing import Any

import libsbml
import roadrunner

from chemrx.errors import ChemrxError
from chemrx.sbml.model import unused_id


def load_runner(document: Any, name: str) -> Any:
    """A `RoadRunner` for a libSBML document or its text. Its log is off, as errors are raised."""
    text = document if isinstance(document, str) else libsbml.writeSBMLToString(document)
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    try:
        return roadrunner.RoadRunner(text)
    except RuntimeError as error:
        raise ChemrxError(f"{name}: libRoadRunner cannot load it: {cause(error)}.") from None


def cause(error: RuntimeError) -> str:
    """libRoadRunner's message, without the C++ function that it names."""
    return str(error).split("; In ")[0].split(", at ")[0].strip().rstrip(".")


def add_clock(sbml: Any) -> str:
    """Give a libSBML model a parameter to stand for time, and return its id."""
    name = unused_id(sbml, "chemrx_clock")
    clock = sbml.createParameter()
    clock.setId(name)
    clock.setValue(0)
    clock.setConstant(False)
    return name


def nodes_of(math: Any) -> list[Any]:
    """A libSBML expression and all below it."""
    nodes = [math]
    for node in nodes:
        nodes += map(node.getChild, range(node.getNumChildren()))
    return nodes


def read_clock(math: Any, clock: str) -> None:
    """Make an expression read the parameter `clock` in place of time."""
    for node in nodes_of(math):
        if node.getType() == libsbml.AST_NAME_TIME:
            node.setType(libsbml.AST_NAME)
            node.setDefinitionURL("")
            node.setName(clock)

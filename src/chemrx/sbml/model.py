"""A flat SBML model as an immutable value."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal

import libsbml

from chemrx.errors import ChemrxError, Finding, InvalidInput, suggestion
from chemrx.sbml import antimony
from chemrx.sbml.bindings import reclaim_classes
from chemrx.sbml.locating import locate
from chemrx.sbml.network import Network
from chemrx.sbml.translation import translate


@dataclass(frozen=True)
class Model:
    """Flat `sbml` text, its `name` in messages, and the path and text of each of its `sources`."""

    sbml: str = field(repr=False)
    name: str = "model"
    sources: tuple[tuple[Path, str], ...] = field(default=(), repr=False, compare=False)
    origin: "Model | None" = field(default=None, repr=False, compare=False)
    """Of a receiver that was rewritten for stochastic runs: what it was before."""

    @property
    def digest(self) -> str:
        """The SHA-256 of the SBML text."""
        return hashlib.sha256(self.sbml.encode()).hexdigest()

    @cached_property
    def network(self) -> Network:
        """The model's math, with functions and rules written out."""
        document = self.shared_document()
        try:
            return translate(document)
        except ChemrxError as error:
            raise InvalidInput([Finding(str(error), file=self.name)]) from None

    def document(self) -> Any:
        """A fresh libSBML document. Keep it referenced for as long as you use its parts."""
        reclaim_classes()
        return libsbml.readSBMLFromString(self.sbml)

    def shared_document(self) -> Any:
        """Like `document`, but only to be read. A large model takes a second to parse."""
        reclaim_classes()
        return _parsed(self.sbml)

    def with_document(self, document: Any) -> "Model":
        """This model after edits to its `document`."""
        return replace(self, sbml=libsbml.writeSBMLToString(document))

    def to_antimony(self) -> str:
        """The flat model as Antimony text."""
        return antimony.to_antimony(self.sbml)

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """A copy with other initial values. Whatever is computed from them follows.

        A species gets what its id means in the math, and `[A]` a concentration. `J.k` is a local
        parameter of the reaction `J`.
        """
        document = self.document()
        model = document.getModel()
        findings = []
        for name, value in values.items():
            if model.getAssignmentRuleByVariable(name.strip("[]")) is not None:
                problem = f"'{name}' is defined by a rule, so it cannot be set."
                findings.append(self.finding(name, problem, "Set what the rule uses."))
            elif not _set_value(model, name, float(value)):
                mend = suggestion(name, [*self.network.values, *local_parameters(model)])
                findings.append(Finding(f"the model has no '{name}' to set.", mend, self.name))
        if findings:
            raise InvalidInput(findings)
        return self.with_document(document)

    def renamed(self, names: Mapping[str, str]) -> "Model":
        """A copy in which each id among the keys becomes its value.

        Something else that already has a new id gets `_original` added to it.
        """
        document = self.document()
        model = document.getModel()
        if missing := [old for old in names if old not in self.network.values]:
            raise InvalidInput(
                Finding(
                    f"the model has no '{old}'.", suggestion(old, self.network.values), self.name
                )
                for old in missing
            )
        if invalid := [
            new for new in names.values() if not libsbml.SyntaxChecker.isValidSBMLSId(new)
        ]:
            raise ChemrxError(f"'{invalid[0]}' is not a valid SBML id.")
        # Local parameters would capture a new id, or follow an old one, in their rate laws.
        options = libsbml.ConversionProperties()
        options.addOption("promoteLocalParameters", True)
        document.convert(options)
        model = document.getModel()
        moves = dict(names)
        for new in names.values():
            if new not in moves and model.getElementBySId(new) is not None:
                moves[new] = unused_id(model, f"{new}_original")
        # Through temporary ids, so that two names can swap.
        parked = {old: unused_id(model, f"renaming_{index}_") for index, old in enumerate(moves)}
        for old, temporary in parked.items():
            _rename(model, old, temporary)
        for old, temporary in parked.items():
            _rename(model, temporary, moves[old])
        return self.with_document(document)

    def finding(
        self, name: str, problem: str, mend: str, severity: Literal["error", "warning"] = "error"
    ) -> Finding:
        """A finding placed at the line of the sources that defines the id `name`, or uses it."""
        file, line = locate(name, self.sources, self._participants(name)) or (self.name, None)
        return Finding(problem, mend, str(file), line, severity)

    def _participants(self, name: str) -> list[str]:
        """The species of a reaction that Antimony named, since no line holds that name."""
        if not re.search(r"_J\d+$", name):
            return []
        reactions = (r for r in self.network.reactions if r.name == name)
        return [species for r in reactions for species in (*r.reactants, "=>", *r.products)]


@lru_cache(maxsize=1)
def _parsed(sbml: str) -> Any:
    return libsbml.readSBMLFromString(sbml)


def local_parameters(model: Any) -> dict[str, Any]:
    """The local parameters of a libSBML model, by names such as `J.k`."""
    laws = ((r.getId(), r.getKineticLaw()) for r in model.getListOfReactions())
    return {
        f"{name}.{parameter.getId()}": parameter
        for name, law in laws
        if law is not None
        for parameter in map(law.getParameter, range(law.getNumParameters()))
    }


def _set_value(model: Any, name: str, value: float) -> bool:
    parameter = local_parameters(model).get(name) if "." in name else model.getParameter(name)
    if parameter is not None:
        parameter.setValue(value)
    elif (compartment := model.getCompartment(name)) is not None:
        compartment.setSize(value)
    elif (species := model.getSpecies(name.strip("[]"))) is None:
        reference = model.getElementBySId(name)
        if model.getLevel() == 2 or not isinstance(reference, libsbml.SpeciesReference):
            return False
        reference.setStoichiometry(value)
    elif species.getHasOnlySubstanceUnits() and name == species.getId():
        species.setInitialAmount(value)
    else:
        species.setInitialConcentration(value)
    model.removeInitialAssignment(name.strip("[]"))
    return True


def unused_id(model: Any, name: str) -> str:
    """`name`, lengthened until nothing in a libSBML model has it."""
    while model.getElementBySId(name) is not None:
        name += "_"
    return name


def _rename(model: Any, old: str, new: str) -> None:
    model.getElementBySId(old).setId(new)
    model.renameSIdRefs(old, new)
    for element in model.getListOfAllElements():
        # A function's arguments are its own.
        if element.getTypeCode() != libsbml.SBML_FUNCTION_DEFINITION:
            element.renameSIdRefs(old, new)

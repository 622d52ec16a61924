"""Translate a libSBML document into a network."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from chemrx.errors import ChemrxError
from chemrx.sbml.expressions import TIME, Expression, apply, evaluate, number, symbol, too_large
from chemrx.sbml.mathml import MathReader
from chemrx.sbml.network import Event, Feature, Network, Reaction


def translate(document: Any) -> Network:
    """The network of a flat SBML document of level 2 or 3."""
    try:
        return _Translator(document).network()
    except RecursionError:
        raise too_large() from None


class _Translator:
    def __init__(self, document: Any) -> None:
        self.document = document
        self.model = model = document.getModel()
        self.features: list[Feature] = []
        self.owner = model.getId()
        self.math = MathReader(model, self.meaning, self.unknown_function)
        self.species = _by_id(model.getListOfSpecies())
        self.reactions = _by_id(model.getListOfReactions())
        self.references = _by_id(
            reference
            for reaction in self.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId()
        )
        self.parameters = _by_id(model.getListOfParameters())
        self.compartments = _by_id(model.getListOfCompartments())
        self.ids = self.species | self.parameters | self.compartments | self.references
        self.rules = {
            rule.getVariable(): rule.getMath()
            for rule in model.getListOfRules()
            if rule.isAssignment() and rule.isSetMath()
        }
        self.initial_math = {
            assignment.getSymbol(): assignment.getMath()
            for assignment in model.getListOfInitialAssignments()
            if assignment.isSetMath()
        }
        self.meanings: dict[str, Expression] = {}
        self.starts = {TIME: 0.0}
        self.unset: set[str] = set()

    def network(self) -> Network:
        self.note_features()
        reactions = tuple(map(self.reaction, self.reactions.values()))
        events = tuple(
            self.event(event, event.getId() or f"event {index + 1}")
            for index, event in enumerate(self.model.getListOfEvents())
            if event.isSetTrigger() and event.getTrigger().isSetMath()
        )
        return Network(
            initial={name: self.start(name) for name in self.ids if name not in self.rules},
            values={name: self.meaning(name) for name in self.ids},
            amounts={name: self.amount(name) for name in self.species},
            reactions=reactions,
            events=events,
            drifts={
                rule.getVariable(): self.math.read(rule.getMath())
                for rule in self.model.getListOfRules()
                if rule.isRate() and rule.isSetMath()
            },
            unset=frozenset(self.unset),
            features=tuple(dict.fromkeys(self.features)),
        )

    def note_features(self) -> None:
        for rule in self.model.getListOfRules():
            if not rule.isAssignment():
                kind = "rate rule" if rule.isRate() else "algebraic rule"
                self.features.append(Feature(kind, rule.getVariable() or self.owner))
        if self.model.getNumConstraints():
            self.features.append(Feature("constraint", self.owner))
        for element in (self.model, *self.species.values()):
            if element.isSetConversionFactor():
                self.features.append(Feature("conversion factor", element.getId()))
        for index in range(self.document.getNumPlugins()):
            package = self.document.getPlugin(index).getPackageName()
            harmless = package in ("l3v2extendedmath", "comp", "layout", "render")
            if not harmless and self.document.getPackageRequired(package):
                self.features.append(Feature(f"package {package}", self.owner))

    def unknown_function(self, name: str) -> None:
        self.features.append(Feature(f"function {name}", self.owner))

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        outer, self.owner = self.owner, name
        yield
        self.owner = outer

    def volume(self, name: str) -> Expression | None:
        """What turns the value of a species into an amount, unless it is one already."""
        species = self.species.get(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        if self.compartments[species.getCompartment()].getSpatialDimensionsAsDouble() == 0:
            return None
        return self.meaning(species.getCompartment())

    def as_amount(self, name: str, value: Expression) -> Expression:
        volume = self.volume(name)
        return value if volume is None else apply("times", value, volume)

    def amount(self, name: str) -> Expression:
        return self.as_amount(name, self.meaning(name)) if name in self.rules else symbol(name)

    def meaning(self, name: str) -> Expression:
        if name not in self.meanings:
            with self.reading(name):
                if name in self.rules:
                    result = self.math.read(self.rules[name])
                elif name in self.reactions:
                    result = self.rate(self.reactions[name])
                elif name not in self.ids:
                    raise ChemrxError(f"'{name}' is used but not defined. Define it.")
                elif (volume := self.volume(name)) is not None:
                    result = apply("divide", symbol(name), volume)
                else:
                    result = symbol(name)
            self.meanings[name] = result
        return self.meanings[name]

    def at_start(self, expression: Expression) -> float:
        return float(evaluate(expression, {name: self.start(name) for name in expression.names}))

    def start(self, name: str) -> float:
        if name not in self.starts:
            with self.reading(name):
                self.starts[name] = self.at_start(self.start_expression(name))
        return self.starts[name]

    def start_expression(self, name: str) -> Expression:
        if name in self.initial_math:
            return self.as_amount(name, self.math.read(self.initial_math[name]))
        element = self.ids[name]
        if name in self.species:
            if element.isSetInitialAmount():
                return number(element.getInitialAmount())
            if element.isSetInitialConcentration():
                volume = self.meaning(element.getCompartment())
                return apply("times", number(element.getInitialConcentration()), volume)
        elif name in self.parameters and element.isSetValue():
            return number(element.getValue())
        elif name in self.compartments and element.isSetSize():
            return number(element.getSize())
        elif name in self.references:
            return number(element.getStoichiometry())
        self.unset.add(name)
        return number(0 if name in self.species else math.nan)

    def rate(self, reaction: Any) -> Expression:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise ChemrxError(f"reaction '{reaction.getId()}' has no rate law. Give it one.")
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            if not parameter.isSetValue():
                raise ChemrxError(
                    f"the local parameter '{parameter.getId()}' of '{reaction.getId()}' has no "
                    "value. Give it one."
                )
            local[parameter.getId()] = number(parameter.getValue())
        return self.math.read(law.getMath(), local)

    def side(self, references: Any, reaction: str) -> dict[str, float]:
        counts: dict[str, float] = {}
        for reference in references:
            if reference.isSetStoichiometryMath():
                count = self.math.read(reference.getStoichiometryMath().getMath())
            elif reference.isSetId():
                count = self.meaning(reference.getId())
            else:
                count = number(reference.getStoichiometry())
            if any(map(self.can_change, count.names)):
                self.features.append(Feature("variable stoichiometry", reaction))
            name = reference.getSpecies()
            counts[name] = counts.get(name, 0.0) + self.at_start(count)
        return counts

    def can_change(self, name: str) -> bool:
        events = self.model.getListOfEvents()
        assigned = any(event.getEventAssignment(name) is not None for event in events)
        return assigned or name == TIME or name in self.species

    def reaction(self, reaction: Any) -> Reaction:
        name = reaction.getId()
        if reaction.isSetFast() and reaction.getFast():
            self.features.append(Feature("fast reaction", name))
        reactants = self.side(reaction.getListOfReactants(), name)
        products = self.side(reaction.getListOfProducts(), name)
        changes = {
            species: change
            for species in reactants | products
            if not self.species[species].getBoundaryCondition()
            and (change := products.get(species, 0.0) - reactants.get(species, 0.0)) != 0
        }
        rate = self.meaning(name)
        return Reaction(name, rate, reactants, products, changes, reaction.getReversible())

    def event(self, event: Any, name: str) -> Event:
        with self.reading(name):
            delayed = event.isSetDelay() and event.getDelay().isSetMath()
            if delayed and self.math.read(event.getDelay().getMath()) != number(0):
                self.features.append(Feature("event delay", name))
            assignments = {
                a.getVariable(): self.as_amount(a.getVariable(), self.math.read(a.getMath()))
                for a in event.getListOfEventAssignments()
                if a.isSetMath()
            }
            for target in assignments:
                volume = self.volume(target)
                if volume is not None and volume.names & assignments.keys():
                    kind = "event that sets a concentration and its volume"
                    self.features.append(Feature(kind, name))
            trigger = event.getTrigger()
            prioritised = event.isSetPriority() and event.getPriority().isSetMath()
            level_2 = self.model.getLevel() == 2
            return Event(
                name=name,
                trigger=self.math.read(trigger.getMath()),
                assignments=assignments,
                priority=self.math.read(event.getPriority().getMath()) if prioritised else None,
                initial_value=level_2 or trigger.getInitialValue(),
                persistent=level_2 or trigger.getPersistent(),
                values_from_trigger_time=event.getUseValuesFromTriggerTime(),
            )


def _by_id(elements: Any) -> dict[str, Any]:
    return {element.getId(): element for element in elements}

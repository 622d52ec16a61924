"""Translate a libSBML document into a network."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from chemrx.errors import ChemrxError
from chemrx.sbml.algebra import solve_linear
from chemrx.sbml.calculus import ONE, ZERO, derivative, negative, product, total
from chemrx.sbml.distributions import draw
from chemrx.sbml.expressions import (
    TIME,
    Expression,
    apply,
    evaluate,
    number,
    substitute,
    symbol,
    too_large,
)
from chemrx.sbml.mathml import MathReader
from chemrx.sbml.network import (
    NONLINEAR_RULE,
    OPEN_UNKNOWN,
    RANDOM_EVENT,
    RANDOM_START,
    STRAY_DRAW,
    Event,
    Feature,
    Network,
    Reaction,
)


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
        self.math = MathReader(model, self.meaning, self.rate_of, self.unknown_function, self.draw)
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
        self.rate_rules = {
            rule.getVariable(): rule.getMath()
            for rule in model.getListOfRules()
            if rule.isRate() and rule.isSetMath()
        }
        self.initial_math = {
            assignment.getSymbol(): assignment.getMath()
            for assignment in model.getListOfInitialAssignments()
            if assignment.isSetMath()
        }
        self.solved: dict[str, Expression] = {}
        self.meanings: dict[str, Expression] = {}
        self.net_changes: dict[str, dict[str, Expression]] = {}
        self.starts = {TIME: 0.0}
        self.computed: dict[str, Expression] = {}
        self.unset: set[str] = set()
        # The id that has each distribution, by its uniform variable.
        self.draws: dict[str, str] = {}
        self.random_starts: dict[str, Expression] = {}

    def network(self) -> Network:
        self.note_features()
        self.solve_algebraic_rules()
        reactions = tuple(map(self.reaction, self.reactions.values()))
        events = tuple(
            self.event(event, event.getId() or f"event {index + 1}")
            for index, event in enumerate(self.model.getListOfEvents())
            if event.isSetTrigger() and event.getTrigger().isSetMath()
        )
        initial = {name: self.start(name) for name in self.ids if not self.is_ruled(name)}
        values = {name: self.meaning(name) for name in self.ids}
        drifts = {name: self.change(name) for name in self.rate_rules}
        self.note_draws(events)
        return Network(
            initial=initial | dict.fromkeys(self.draws, 0.5),
            values=values,
            amounts={name: self.amount(name) for name in self.species},
            reactions=reactions,
            events=events,
            drifts=drifts,
            volumes={name: size for name in self.species if (size := self.volume(name))},
            boundary=frozenset(n for n, s in self.species.items() if s.getBoundaryCondition()),
            starts=self.computed,
            draws=tuple(self.draws),
            random_starts=self.random_starts,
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
            harmless = package in ("l3v2extendedmath", "comp", "layout", "render", "distrib")
            if not harmless and self.document.getPackageRequired(package):
                self.features.append(Feature(f"package {package}", self.owner))

    def solve_algebraic_rules(self) -> None:
        """Make an assignment rule of each, for a variable that nothing else determines."""
        rules = [r for r in self.model.getListOfRules() if r.isAlgebraic() and r.isSetMath()]
        if not rules:
            return
        reacting = {
            reference.getSpecies()
            for reaction in self.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if not self.species[reference.getSpecies()].getBoundaryCondition()
        }
        taken = {*self.rules, *self.rate_rules, *reacting}
        free = [
            n for n, element in self.ids.items() if n not in taken and not element.getConstant()
        ]
        # What an event sets or the model gives a value is the less likely to be the unknown.
        ranks = {n: (self.is_assigned(n), self.has_start(n), n in self.compartments) for n in free}
        free.sort(key=ranks.__getitem__)
        self.meanings, self.net_changes = {name: symbol(name) for name in free}, {}
        equations = {index: self.math.read(rule.getMath()) for index, rule in enumerate(rules)}
        solved, unsolved = solve_linear(equations, free)
        # A free species has stood for its value in the math, and from here on is its amount.
        amounts = {
            name: apply("divide", symbol(name), volume)
            for name in free
            if name not in solved and (volume := self.volume(name))
        }
        self.solved = {n: substitute(substitute(v, amounts), solved) for n, v in solved.items()}
        self.meanings, self.net_changes = {}, {}
        for index in unsolved:
            name = next((n for n in free if n in equations[index].names), self.owner)
            self.features.append(Feature(NONLINEAR_RULE, name))
        for name, value in solved.items():
            if any(ranks.get(other) == ranks[name] for other in value.names):
                self.features.append(Feature(OPEN_UNKNOWN, name))

    def is_ruled(self, name: str) -> bool:
        return name in self.rules or name in self.solved

    def is_assigned(self, name: str) -> bool:
        return any(e.getEventAssignment(name) is not None for e in self.model.getListOfEvents())

    def has_start(self, name: str) -> bool:
        setters = ("isSetValue", "isSetSize", "isSetInitialAmount", "isSetInitialConcentration")
        element = self.ids[name]
        return name in self.initial_math or any(getattr(element, s, bool)() for s in setters)

    def unknown_function(self, name: str) -> None:
        self.features.append(Feature(f"function {name}", self.owner))

    def draw(self, distribution: str, arguments: list[Expression], first: str) -> Expression:
        """A binomial of a species is one of its molecules, also where it is a concentration."""
        uniform = f"<draw {len(self.draws)}>"
        self.draws[uniform], self.starts[uniform] = self.owner, 0.5
        if distribution == "binomial" and len(arguments) == 2 and (volume := self.volume(first)):
            kept = draw(distribution, uniform, [self.amount(first), arguments[1]])
            return apply("divide", kept, volume)
        return draw(distribution, uniform, arguments)

    def note_draws(self, events: tuple[Event, ...]) -> None:
        parts = (part for e in events for part in (*e.values.values(), e.delay, e.priority) if part)
        at_events = frozenset().union(*(part.names for part in parts))
        at_start = frozenset().union(*(start.names for start in self.random_starts.values()))
        # An event or a start may read a rule or a rate, which has its value at all times.
        lasting = [*self.meanings.values(), *(event.trigger for event in events)]
        stray = frozenset().union(*(part.names for part in lasting if self.draws))
        for uniform, owner in self.draws.items():
            kind = RANDOM_EVENT if uniform in at_events else RANDOM_START
            placed = uniform not in stray and (uniform in at_events or uniform in at_start)
            self.features.append(Feature(kind if placed else STRAY_DRAW, owner))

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
        return self.as_amount(name, self.meaning(name)) if self.is_ruled(name) else symbol(name)

    def meaning(self, name: str) -> Expression:
        if name not in self.meanings:
            with self.reading(name):
                if name in self.rules:
                    result = self.math.read(self.rules[name])
                elif name in self.solved:
                    result = self.solved[name]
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

    def rate_of(self, expression: Expression) -> Expression:
        return derivative(expression, {name: self.change(name) for name in expression.names})

    def change(self, name: str) -> Expression:
        """How fast a variable changes between events."""
        if name == TIME:
            return ONE
        if name in self.rate_rules:
            with self.reading(name):
                rate = self.math.read(self.rate_rules[name])
            if (volume := self.volume(name)) is None:
                return rate
            return total(product(rate, volume), product(self.meaning(name), self.rate_of(volume)))
        return total(
            *(
                product(self.stoichiometries(reaction)[name], self.meaning(reaction))
                for reaction, element in self.reactions.items()
                if (element.getReactant(name) or element.getProduct(name))
                and name in self.stoichiometries(reaction)
            )
        )

    def at_start(self, expression: Expression) -> float:
        return float(evaluate(expression, {name: self.start(name) for name in expression.names}))

    def start(self, name: str) -> float:
        if name not in self.starts:
            with self.reading(name):
                expression = self.start_expression(name)
                self.starts[name] = self.at_start(expression)
            if name in self.initial_math and expression.names:
                self.computed[name] = expression
            if any(used in self.draws or used in self.random_starts for used in expression.names):
                self.random_starts[name] = expression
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
            if not (reaction.getNumReactants() or reaction.getNumProducts()):
                return ZERO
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

    def side(self, references: Any) -> dict[str, Expression]:
        counts: dict[str, Expression] = {}
        for reference in references:
            if reference.isSetStoichiometryMath():
                count = self.math.read(reference.getStoichiometryMath().getMath())
            elif reference.isSetId():
                count = self.meaning(reference.getId())
            else:
                count = number(reference.getStoichiometry())
            name = reference.getSpecies()
            counts[name] = total(counts.get(name, ZERO), count)
        return counts

    def stoichiometries(self, reaction: str) -> dict[str, Expression]:
        """The net change of each species, conversion factor included."""
        if reaction not in self.net_changes:
            taken = self.side(self.reactions[reaction].getListOfReactants())
            made = self.side(self.reactions[reaction].getListOfProducts())
            changes = {}
            for name in taken | made:
                species = self.species[name]
                net = total(made.get(name, ZERO), negative(taken.get(name, ZERO)))
                net = net if net.names else number(evaluate(net, {}))
                factor = species.getConversionFactor() or self.model.getConversionFactor()
                if not species.getBoundaryCondition() and net != ZERO:
                    changes[name] = product(net, self.meaning(factor) if factor else ONE)
            self.net_changes[reaction] = changes
        return self.net_changes[reaction]

    def can_change(self, name: str) -> bool:
        moves = name == TIME or name in self.species or name in self.rate_rules
        return moves or self.is_assigned(name)

    def reaction(self, reaction: Any) -> Reaction:
        name = reaction.getId()
        if reaction.isSetFast() and reaction.getFast():
            self.features.append(Feature("fast reaction", name))
        with self.reading(name):
            reactants, products = (
                {species: self.at_start(count) for species, count in self.side(side).items()}
                for side in (reaction.getListOfReactants(), reaction.getListOfProducts())
            )
            net = self.stoichiometries(name)
        if any(self.can_change(used) for change in net.values() for used in change.names):
            self.features.append(Feature("variable stoichiometry", name))
        return Reaction(
            name=name,
            rate=self.meaning(name),
            reactants=reactants,
            products=products,
            changes={species: self.at_start(change) for species, change in net.items()},
            reversible=reaction.getReversible(),
            stoichiometries={species: change for species, change in net.items() if change.names},
        )

    def event(self, event: Any, name: str) -> Event:
        with self.reading(name):
            delayed = event.isSetDelay() and event.getDelay().isSetMath()
            delay = self.math.read(event.getDelay().getMath()) if delayed else ZERO
            if delay != ZERO:
                self.features.append(Feature("event delay", name))
            values = {
                assignment.getVariable(): self.math.read(assignment.getMath())
                for assignment in event.getListOfEventAssignments()
                if assignment.isSetMath()
            }
            assignments = {target: self.as_amount(target, v) for target, v in values.items()}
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
                delay=None if delay == ZERO else delay,
                values=values,
            )


def _by_id(elements: Any) -> dict[str, Any]:
    return {element.getId(): element for element in elements}

"""A model as the engines and the checks see it."""

from dataclasses import dataclass, field
from functools import cached_property

from chemrx.sbml.expressions import TIME, Expression, evaluate

# Kinds of `Feature`.
OPEN_UNKNOWN = "algebraic rule whose unknown is left open"
NONLINEAR_RULE = "algebraic rule that is not linear in its unknown"
RANDOM_START = "distribution in an initial assignment"
RANDOM_EVENT = "distribution in an event"
STRAY_DRAW = "distribution in a rate, a rule or a trigger"


@dataclass(frozen=True)
class Reaction:
    """One reaction channel. `changes` leaves out boundary species and catalysts.

    Conversion factors are part of the changes.
    """

    name: str
    rate: Expression
    reactants: dict[str, float]
    products: dict[str, float]
    changes: dict[str, float]
    reversible: bool
    stoichiometries: dict[str, Expression] = field(default_factory=dict)
    """Those net changes that read the model's variables or time. `changes` has them at time 0."""


@dataclass(frozen=True)
class Event:
    """An SBML event. Its `assignments` give amounts for species, by the volumes of that moment."""

    name: str
    trigger: Expression
    assignments: dict[str, Expression]
    priority: Expression | None
    initial_value: bool
    persistent: bool
    values_from_trigger_time: bool
    delay: Expression | None = None
    values: dict[str, Expression] = field(default_factory=dict)
    """The assignments as written. One to a species among `Network.volumes` is a concentration,
    and becomes an amount by the volume as it is when the event executes, before it sets anything.
    """


@dataclass(frozen=True)
class Feature:
    """A part of SBML that not every engine can run, and the id that has it."""

    kind: str
    name: str


@dataclass(frozen=True)
class Network:
    """Every expression here is in terms of `initial`'s keys and time. Species are amounts."""

    initial: dict[str, float]
    """The variables at time 0. A value that the model leaves unset is NaN, or 0 for a species."""
    values: dict[str, Expression]
    """What each id of the model means in its math: a concentration, for some species."""
    amounts: dict[str, Expression]
    """The amount of each species, in the model's order."""
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    drifts: dict[str, Expression]
    """How fast the rate rules change their variables. For a species, that is its amount."""
    unset: frozenset[str]
    """Ids with no initial value in the model."""
    features: tuple[Feature, ...]
    volumes: dict[str, Expression] = field(default_factory=dict)
    """The size of the compartment, for each species that is a concentration in the math."""
    boundary: frozenset[str] = frozenset()
    """The species that reactions leave as they are, even where they are reactants or products."""
    starts: dict[str, Expression] = field(default_factory=dict)
    """The initial assignments that read other variables. For a species, that gives its amount."""
    draws: tuple[str, ...] = ()
    """The uniform variable of each use of a distribution. They are the last in `initial`, at ½."""
    random_starts: dict[str, Expression] = field(default_factory=dict)
    """The starts that depend on a draw, each after those that it reads."""

    @cached_property
    def reacting(self) -> frozenset[str]:
        """The species that reactions change."""
        return frozenset(name for reaction in self.reactions for name in reaction.changes)

    @cached_property
    def assigned(self) -> frozenset[str]:
        """The variables that events change, or whose start each run draws."""
        return frozenset(self.random_starts).union(*(event.assignments for event in self.events))

    def start(self, name: str) -> float:
        """The value of an id at time 0, before any event; for a species, its amount."""
        return self.start_of(self.amounts.get(name) or self.values[name])

    def start_of(self, expression: Expression) -> float:
        """The value of an expression at time 0, before any event."""
        own = {name: 0.0 if name == TIME else self.initial[name] for name in expression.names}
        return float(evaluate(expression, own))

    def is_constant(self, name: str) -> bool:
        """Whether no reaction, event, rule, draw or passing of time changes an id's value."""
        return not self.values[name].names & {*self.reacting, *self.assigned, *self.drifts, TIME}

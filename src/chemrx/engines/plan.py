"""How the stochastic engines take each reaction and trigger of a model."""

from collections.abc import Callable, Sequence

from chemrx.errors import InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, Expression, number
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.timing import ContinuousInTime, with_some_switches, with_switches


class Plan:
    """Sorts what holds still between known instants from what needs `windows`.

    Attributes:
        direct: by reaction, the rates that Gillespie's direct method takes.
        thinned: by reaction, the others, which time changes or whose stoichiometry varies.
        smooth: those of the thinned reactions whose rates change between switches.
        changes: by thinned reaction, the net change of each species.
        triggers: every event's trigger.
        searched: by event, the triggers whose instants have to be searched for.
        watched: the amount of the watched species, if any.
        switches: the instants at which the other rates and triggers can change.
        attended: the variables whose every change the engine has to look at.
    """

    def __init__(
        self,
        model: Model,
        inputs: Sequence[str],
        watch: str | None,
        apart: Callable[[Reaction], bool] = lambda _: False,
        network: Network | None = None,
    ) -> None:
        """`apart` picks further reactions to be thinned, and `network` replaces the model's."""
        network = network or model.network
        self.switches: dict[Expression, None] = {}
        self.direct: dict[int, Expression] = {}
        self.thinned: dict[int, Expression] = {}
        self.changes: dict[int, dict[str, Expression]] = {}
        self.smooth: list[int] = []
        moving = {*network.reacting, *network.assigned, *inputs, TIME}
        for index, reaction in enumerate(network.reactions):
            rate = self._switching(reaction.rate)
            varies = any(change.names & moving for change in reaction.stoichiometries.values())
            if rate is not None and not varies and not apart(reaction):
                self.direct[index] = rate
                continue
            self.smooth += [index] * (rate is None)
            self.thinned[index] = rate or with_some_switches(reaction.rate)
            fixed = {name: number(change) for name, change in reaction.changes.items()}
            self.changes[index] = fixed | (reaction.stoichiometries if varies else {})

        self.triggers: list[Expression] = []
        self.searched: dict[int, Expression] = {}
        for index, event in enumerate(network.events):
            if (trigger := self._switching(event.trigger)) is None:
                trigger = self.searched[index] = with_some_switches(event.trigger)
            self.triggers.append(trigger)

        self.watched = self._switching(network.amounts[watch]) if watch else None
        if watch and self.watched is None:
            problem = f"'{watch}' changes with time itself, so it has no single changes to watch."
            raise InvalidInput([model.finding(watch, problem, "Observe it instead.")])
        looked_at = (*self.triggers, *self.switches, *self.thinned.values())
        looked_at += tuple(network.drifts.values())
        self.attended = frozenset().union(*(expression.names for expression in looked_at))

    def _switching(self, expression: Expression) -> Expression | None:
        try:
            rewritten, switches = with_switches(expression)
        except ContinuousInTime:
            return None
        self.switches |= dict.fromkeys(switches)
        return rewritten

"""Recognise a circuit whose filters make Poisson counts, given the signal and the receptors.

That takes three things. Each filter's rate is X_active times a function of S, or a constant.
Nothing else alters the difference between two symbols' counts. Nothing acts back on the receptors.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.contract import ACTIVE, INPUT, outputs
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, Expression, evaluate, factors, symbol
from chemrx.sbml.network import Network, Reaction
from chemrx.signals import Array


class OtherForm(ChemrxError):
    """Why the counts of a circuit are not Poisson."""


@dataclass(frozen=True, eq=False)
class Production:
    """The filters of a circuit of that form, in the model's own rate laws."""

    model: Model
    sources: tuple[tuple[Expression, ...], ...]
    """For each symbol, the rates of the reactions that count for it."""
    downstream: frozenset[str]
    """The reactions that the receptors do not depend on."""
    exact: bool
    """Whether the decision is the sign of the difference itself, with no read-out between."""

    @classmethod
    def of(cls, model: Model, symbols: int, free: Iterable[str] = ()) -> "Production":
        """Check the form, for any values of the ids `free`, or raise `OtherForm`."""
        network, free = model.network, frozenset(free)
        contests = ids.has_contests(symbols, network.amounts)
        made = tuple(map(ids.filter_product, range(symbols))) if contests else outputs(symbols)
        for name in (INPUT, ACTIVE, *made):
            if network.amounts.get(name) != symbol(name):
                raise OtherForm(f"the model has no species '{name}' free of rules")
        if network.drifts or network.draws:
            raise OtherForm("the model has a rate rule or a distribution")
        moving = network.reacting | network.assigned | {INPUT, TIME}
        live = [r for r in network.reactions if not _is_off(r, network, moving | free)]
        sources = [[r for r in live if r.changes == {name: 1}] for name in made]
        for reaction in itertools.chain(*sources):
            _check_rate(reaction, moving)
        others = [r for r in live if not any(r in own for own in sources)]
        for k, j in itertools.combinations(range(symbols), 2):
            signs = {made[k]: 1, made[j]: -1}
            signs |= {ids.vote(k, j): 1, ids.vote(j, k): -1} if contests else {}
            _check_conserved(signs, others, network)
        reached = _reached({*made, *free}, others, network)
        for name in {INPUT, ACTIVE} & reached:
            raise OtherForm(f"the filters act back on {name}")
        upstream = {r.name for r in others if not r.changes.keys() & reached}
        downstream = frozenset(r.name for r in network.reactions) - upstream
        rates = tuple(tuple(r.rate for r in own) for own in sources)
        return cls(model, rates, downstream, not contests and symbols == 2)

    def table(self, columns: int, values: Mapping[str, Any] | None = None) -> Array:
        """The rates by column and symbol, which turn an exposure into mean counts.

        Column 0 is per second, and column 1 + s per second of an active receptor while S is s.
        `values` replace the model's. Arrays of shape (n, 1) among them give n tables.
        """
        state = self.model.network.initial | dict(values or {})
        state |= {INPUT: np.append(0.0, np.arange(columns - 1.0)), ACTIVE: 1.0}
        gated, rates = np.arange(columns) > 0, []
        for own in self.sources:
            terms = [np.where(gated == (ACTIVE in r.names), evaluate(r, state), 0) for r in own]
            rates.append(sum(terms, np.zeros(columns)))
        return np.stack(np.broadcast_arrays(*rates), axis=-1)

    def receptors(self) -> Model:
        """The model without the filters and all after them, which is quicker to simulate."""
        document = self.model.document()
        for name in self.downstream:
            document.getModel().removeReaction(name)
        # It is no longer what the sources say, and its idle constants are no slips of theirs.
        return replace(self.model.with_document(document), sources=())


def _is_off(reaction: Reaction, network: Network, moving: frozenset[str]) -> bool:
    """Whether a factor of the rate stays at 0, as that of a reset does with no clock."""
    fixed = (f for f in factors(reaction.rate)[0] if not f.names & moving)
    return any(evaluate(factor, network.initial) == 0 for factor in fixed)


def _check_rate(reaction: Reaction, moving: frozenset[str]) -> None:
    above, below = factors(reaction.rate)
    varying = reaction.rate.names & moving
    linear = [f for f in above + below if ACTIVE in f.names] == [symbol(ACTIVE)]
    if varying and not (varying <= {INPUT, ACTIVE} and linear and symbol(ACTIVE) in above):
        raise OtherForm(f"the rate of '{reaction.name}' is not {ACTIVE} times a function of S")


def _check_conserved(signs: dict[str, int], others: list[Reaction], network: Network) -> None:
    terms = (f"{'+' if sign > 0 else '−'} {name}" for name, sign in signs.items())
    difference = " ".join(terms).removeprefix("+ ")
    if sum(sign * network.start(name) for name, sign in signs.items()):
        raise OtherForm(f"{difference} does not start at 0")
    for reaction in others:
        if sum(sign * reaction.changes.get(name, 0) for name, sign in signs.items()):
            raise OtherForm(f"reaction '{reaction.name}' changes {difference}")
    for event in network.events:
        if signs.keys() & event.assignments.keys():
            raise OtherForm(f"event '{event.name}' changes {difference}")


def _reached(start: set[str], others: list[Reaction], network: Network) -> set[str]:
    """All that the variables in `start` can affect."""

    def links() -> Iterator[tuple[set[str], Iterable[str]]]:
        for reaction in others:
            yield {*reaction.rate.names, *reaction.changes}, reaction.changes
        for event in network.events:
            read = (event.trigger, *event.assignments.values(), *filter(None, [event.priority]))
            yield {name for part in read for name in part.names}, event.assignments

    reached = set(start)
    while new := {name for read, set_ in links() if read & reached for name in set_} - reached:
        reached |= new
    return reached

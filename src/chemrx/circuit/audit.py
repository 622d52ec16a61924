"""A circuit's constants and amounts in molar units, against the limits of possible chemistry."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.constants import Avogadro

from chemrx.circuit.cell import in_bath, our_name
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.conversion import VOLUME, senses_concentration
from chemrx.circuit.ids import CLOCK, CLOCK_HIGH
from chemrx.circuit.inputs import inputs
from chemrx.circuit.mass_action import MassAction, mass_action
from chemrx.circuit.source import own_receiver, receiver_front
from chemrx.config import Config
from chemrx.config.chemistry import ChemistryConfig
from chemrx.sbml import Model
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.units import LARGEST_CELL, litres_in

ACTIVATION, DIRECT, NOT_ELEMENTARY = "activation", "direct sensing", "not elementary"
ASSUMED_VOLUME = 1.0
"""In fL, for a receiver that has no volume and is given none."""
ROOM = 0.85
"""The share of the concentration limit that a design aims at, since its means are rough."""
_FEMTOLITRE, _MOST_IN, _MOST_OUT = 1e-15, 2, 3


class Entry(NamedTuple):
    """One row of an audit. The `kind` is the key of its limit, or says what else the row is."""

    name: str
    kind: str
    value: float
    unit: str
    limit: float
    within: bool

    def __str__(self) -> str:
        if self.kind == NOT_ELEMENTARY:
            return f"{self.name} is not an elementary step of mass action"
        sizes = f"{self.value:.3g} {self.unit}, past the limit of {self.limit:.3g} {self.unit}"
        if self.kind != DIRECT:
            return f"{self.name} has {sizes}"
        also = f", and has {sizes}" * (self.value > self.limit)
        return f"{self.name} senses the signal other than through the stated receptors{also}"


@dataclass(frozen=True)
class Chemistry:
    """The limits, or their defaults, for a circuit in the place of a config's receiver."""

    limits: ChemistryConfig
    volume: float
    """Where the circuit reacts, in fL."""
    inputs: Sequence[str]
    passive_volume: float | None
    """That of a passive receiver, in which the signal has its concentration. None on a surface."""

    @classmethod
    def of(cls, config: Config) -> "Chemistry":
        """A model in concentrations reacts in its own compartment, unless a volume is given."""
        channel = config.channel
        volumes = (config.receiver.volume, _own_volume(config), channel.receiver_volume)
        volume = next((size for size in volumes if size and math.isfinite(size)), ASSUMED_VOLUME)
        passive = channel.medium != "measured" and channel.surface == "passive"
        limits = config.chemistry or ChemistryConfig()
        sensed = volume if in_bath(config) else channel.receiver_volume
        return cls(limits, volume, inputs(channel), sensed if passive else None)

    @property
    def molecules(self) -> float:
        """The molecules in the circuit's volume at one molar."""
        return Avogadro * _FEMTOLITRE * self.volume

    @property
    def step(self) -> float:
        """The greatest constant of a reaction of one molecule, per second."""
        return self.limits.step

    @property
    def binding(self) -> float:
        """The greatest constant of a reaction of two, per molecule and second, rounded down."""
        exact = self.limits.binding / self.molecules
        digit = 10 ** (math.floor(math.log10(exact)) - 3)
        return float(f"{math.floor(exact / digit) * digit:.4g}")

    @property
    def most(self) -> int:
        """The molecules of one species that a design may aim at."""
        return math.floor(ROOM * self.limits.concentration * self.molecules)

    def clock(self, rate: float) -> dict[str, float]:
        """A clock and a reset that clear at this rate, if they can. Many molecules leak least."""
        high = max(min(self.most, max(10_000, math.ceil(rate / self.binding))), 1)
        return {CLOCK_HIGH: high, "k_reset": min(float(f"{rate / high:.3g}"), self.binding)}

    def audit(self, model: Model, peaks: Mapping[str, float] | None = None) -> list[Entry]:
        """A row for each reaction and species. `peaks` are the greatest mean amounts in a run."""
        network, limit = model.network, self.limits.concentration
        seen = network.start(VOLUME) if senses_concentration(model) else self.passive_volume
        entries = [self._reaction(network, reaction, seen) for reaction in network.reactions]
        driven = [e.name for e in network.events if not e.assignments.keys() & {CLOCK}]
        entries += [
            Entry(name, NOT_ELEMENTARY, math.nan, "", math.nan, False)
            for name in (*driven, *network.drifts)
        ]
        for name in (name for name in network.amounts if name not in self.inputs):
            start = (
                network.initial.get(CLOCK_HIGH, 1)
                if name == CLOCK and network.is_constant(name)
                else network.start(name)
            )
            most = max(start, (peaks or {}).get(name, 0)) / self.molecules
            entries.append(_entry(name, "concentration", most, "M", limit))
        return entries

    def _reaction(self, network: Network, reaction: Reaction, seen: float | None) -> Entry:
        """`seen` is the volume of the inputs, where that is not the circuit's."""
        law, name = mass_action(network, reaction), reaction.name
        order = sum(law.orders.values()) if law else math.inf
        if not law or order > _MOST_IN or order + sum(reaction.changes.values()) > _MOST_OUT:
            return Entry(name, NOT_ELEMENTARY, math.nan, "", math.nan, False)
        reads = law.orders.keys() & {*self.inputs}
        senses = self.passive_volume and reads
        if order == 2:
            molecules = self.molecules * (seen / self.volume if seen and reads else 1)
            entry = _entry(name, "binding", law.constant * molecules, "/M/s", self.limits.binding)
        elif order:
            entry = _entry(name, "step", law.constant, "/s", self.limits.step)
        else:
            entry = Entry(name, "source", law.constant / self.molecules, "M/s", math.nan, True)
        if senses and self._is_activation(network, reaction, law):
            return entry._replace(kind=ACTIVATION)
        return entry._replace(kind=DIRECT, within=False) if senses else entry

    def _is_activation(self, network: Network, reaction: Reaction, law: MassAction) -> bool:
        """Whether it is an input's one reaction, and turns a receptor into another state."""
        partners, sensed = law.orders.keys() - {*self.inputs}, law.orders.keys() & {*self.inputs}
        alone = all(r is reaction or not r.rate.names & sensed for r in network.reactions)
        if not (alone and len(partners) == 1 and reaction.changes.get(min(partners), 0) < 0):
            return False
        if not {"M", "g_plus", "X", ACTIVE} <= network.initial.keys():
            return True
        stated = math.isclose(law.constant, network.start("g_plus"), rel_tol=1e-6)
        return stated and partners == {"X"} and network.start("X") <= network.start("M")


def _entry(name: str, kind: str, value: float, unit: str, limit: float) -> Entry:
    return Entry(name, kind, value, unit, limit, value <= limit * (1 + 1e-9))


def _own_volume(config: Config) -> float | None:
    if receiver_front(config):
        return None
    model = own_receiver(config)
    document = model.document()
    read = our_name(config, config.receiver.readout or "Y1").strip("[]")
    for name in model.network.volumes.keys() & {read}:
        home = document.getModel().getCompartment(
            document.getModel().getSpecies(name).getCompartment()
        )
        litres = litres_in(document.getModel(), home) * model.network.start(home.getId())
        return litres / _FEMTOLITRE if litres <= LARGEST_CELL else None
    return None


def excesses(entries: Sequence[Entry]) -> Iterator[str]:
    """What an audit finds past the limits, in words: the worst of each kind, and how many more."""
    for kind in dict.fromkeys(entry.kind for entry in entries if not entry.within):
        own = [entry for entry in entries if entry.kind == kind and not entry.within]
        worst = max(own, key=lambda entry: entry.value / entry.limit)
        yield f"{worst}" + f" (with {len(own) - 1} more of that kind)" * (len(own) > 1)

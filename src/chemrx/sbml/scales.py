"""How many molecules stand behind one unit of each species, and how many events behind a rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.constants import Avogadro

from chemrx.errors import Finding
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.model import Model
from chemrx.sbml.network import Reaction
from chemrx.sbml.units import molecules_in, substance_unit

# An amount below this many moles can be counted, and as a count it would be nothing.
_FEW_MOLES = 1e-12
# In a compartment below this size, a concentration in molecules per litre would be a strange one.
_CELL_LITRES = 1e-9
_SOME_TIMES = np.array([0, *np.geomspace(0.01, 1e6, 17)])
# More molecules than this in one event are a clash of units, and no stoichiometry.
_MOST_IN_AN_EVENT = 1e6


@dataclass
class Scales:
    """The sizes of one model's units, in molecules."""

    species: dict[str, float] = field(default_factory=dict)
    reactions: dict[str, float] = field(default_factory=dict)
    """Events in one unit of each reaction's extent."""
    stoichiometries: dict[tuple[str, str], float] = field(default_factory=dict)
    """By reaction and species, the factor on a stoichiometry, where that is not 1."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def are_counts(self) -> bool:
        """Whether the model is in molecules as it stands."""
        sizes = (*self.species.values(), *self.reactions.values())
        return not self.stoichiometries and all(size == 1 for size in sizes)


def scales_of(model: Model, sbml: Any) -> Scales:
    """The scales under which the model's mean, for many molecules, is its deterministic course."""
    scales, network = Scales(), model.network
    declared = {name: molecules_in(sbml, substance_unit(sbml, name)) for name in network.amounts}
    factors = {
        species.getId(): abs(network.start(name))
        for species in sbml.getListOfSpecies()
        if (name := species.getConversionFactor() or sbml.getConversionFactor())
    }
    extent = molecules_in(sbml, sbml.getExtentUnits())
    if not factors:
        _share(declared, model)
    usual = 1.0 if factors or extent is None else extent
    if sbml.getLevel() == 2 and not any(declared.values()) and is_in_moles(model):
        problem = "the model declares no unit of substance, and its amounts are no counts."
        mend = "They are taken as moles, the default of SBML level 2."
        scales.findings.append(Finding(problem, mend, model.name, severity="warning"))
        usual = Avogadro
    sizes = {name: size or usual for name, size in declared.items()}
    scales.findings += _uncountable(model, sbml, sizes)
    scales.species = {name: 1.0 if math.isnan(size) else size for name, size in sizes.items()}
    event = extent or molecules_in(sbml, sbml.getSubstanceUnits()) or 1.0
    for reaction in network.reactions:
        _add_reaction(scales, model, reaction, factors, event)
    plain = (r.name for r in network.reactions if r.changes and not r.changes.keys() & factors)
    odd = (n for n in plain if extent and not math.isclose(scales.reactions[n], extent))
    if (name := next(odd, None)) and not scales.findings:
        problem = f"the unit of extent is not that of the species in reaction '{name}'."
        mend = "With no conversion factor, its rate counts in theirs, as in deterministic runs."
        scales.findings.append(model.finding(name, problem, mend, "warning"))
    return scales


def unit_clashes(model: Model) -> Iterator[Finding]:
    """A deterministic run moves a reaction's species by the same numbers, whatever their units."""
    document = model.document()
    sbml = document.getModel()
    if sbml.isSetConversionFactor():
        return
    plain = (s.getId() for s in sbml.getListOfSpecies() if not s.isSetConversionFactor())
    sizes = {name: molecules_in(sbml, substance_unit(sbml, name)) for name in plain}
    for reaction in model.network.reactions:
        known = sorted((size, n) for n in reaction.changes if (size := sizes.get(n) or 0) > 0)
        if known and not math.isclose(known[0][0], known[-1][0]):
            problem = (
                f"in reaction '{reaction.name}', the unit of '{known[-1][1]}' is "
                f"{known[-1][0] / known[0][0]:.6g} times that of '{known[0][1]}', and SBML does "
                "not convert between them."
            )
            mend = "Give them one unit, or a conversion factor."
            yield model.finding(reaction.name, problem, mend, "warning")
            return


def _share(sizes: dict[str, float | None], model: Model) -> None:
    """A species that declares no unit has that of those it reacts with."""
    groups = [list(reaction.changes) for reaction in model.network.reactions]
    while any(sizes.values()):
        shared = {
            name: sizes[known]
            for group in groups
            for known in group
            if sizes[known]
            for name in group
            if not sizes[name]
        }
        if not shared:
            return
        sizes.update(shared)


def is_in_moles(model: Model) -> bool:
    """Judged by the amounts at the start, or in a model that starts empty, by what fills it."""
    network = model.network
    if most := max((network.initial[name] for name in network.reacting), default=0):
        return 0 < most < _FEW_MOLES
    given = [(n, network.start_of(v)) for e in network.events for n, v in e.assignments.items()]
    # Events may switch a source on, and time may too.
    states = [network.initial, network.initial | dict(given)]
    signs = [abs(amount) for name, amount in given if name in network.reacting]
    for reaction in (reaction for reaction in network.reactions if reaction.changes):
        signs += (np.max(abs(evaluate(reaction.rate, s | {TIME: _SOME_TIMES}))) for s in states)
    if signs := [sign for sign in signs if 0 < sign < math.inf]:
        return bool(max(signs) < _FEW_MOLES)
    volumes = (network.volumes[name] for name in network.reacting & network.volumes.keys())
    return 0 < max(map(network.start_of, volumes), default=0) < _CELL_LITRES


def _uncountable(model: Model, sbml: Any, sizes: dict[str, float]) -> Iterator[Finding]:
    odd = (n for n, size in sizes.items() if math.isnan(size) and n in model.network.reacting)
    for unit, name in {substance_unit(sbml, name): name for name in odd}.items():
        problem = f"the amount of '{name}' is in '{unit}', which is no number of molecules."
        mend = "Give amounts in mole or item, and concentrations in those per volume."
        yield model.finding(name, problem, mend)


def _add_reaction(
    scales: Scales, model: Model, reaction: Reaction, factors: dict[str, float], event: float
) -> None:
    """One event is one molecule of extent if conversion factors allow, or else the least step."""
    moved = {name: scales.species[name] * factors.get(name, 1) for name in reaction.changes}
    steps = [
        abs(change) * scales.species[name] / event for name, change in reaction.changes.items()
    ]
    whole = all(step <= _MOST_IN_AN_EVENT and math.isclose(step, round(step)) for step in steps)
    converted = bool(moved.keys() & factors)
    if not (converted and whole):
        event = min((size for size in moved.values() if size > 0), default=1.0)
    scales.reactions[reaction.name] = event
    ratios = {name: float(f"{size / event:.12g}") for name, size in moved.items()}
    scales.stoichiometries |= {
        (reaction.name, name): ratio for name, ratio in ratios.items() if converted or ratio != 1
    }
    most = max(ratios.values(), default=1)
    if most > (_MOST_IN_AN_EVENT if converted else 1):
        name = max(ratios, key=ratios.__getitem__)
        problem = (
            f"the species of reaction '{reaction.name}' have different units, so one event moves "
            f"'{name}' by {most:.6g} times its stoichiometry."
        )
        mend = "Give them one unit, or a conversion factor."
        finding = model.finding(
            reaction.name, problem, mend, "error" if most > _MOST_IN_AN_EVENT else "warning"
        )
        scales.findings.append(finding)

"""Find mistyped names. Antimony accepts any, as a new parameter or a new species."""

import re
from collections.abc import Iterable, Iterator

from chemrx.errors import Finding, nearest
from chemrx.sbml.antimony import is_xml, without_comments
from chemrx.sbml.locating import endings
from chemrx.sbml.model import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.products import never_negative

_MOST_GUESSES = 200


def meant(name: str, known: Iterable[str]) -> str | None:
    """The known id that `name` is most likely a slip for, also if it lies in a submodule."""
    others = [other for other in known if other != name]
    slips = (other for end in endings(name) for other in others if _one_slip(end, other))
    similar = (nearest(end, others, 0.75) for end in endings(name))
    return next(slips, None) or next(filter(None, similar), None)


def asking(match: str | None, otherwise: str) -> str:
    """A mend that first offers the name that was probably meant."""
    if match is None:
        return f"Check the spelling, or {otherwise}."
    return f"Did you mean '{match}'? If not, {otherwise}."


def stray_species(model: Model, input: str | None = None) -> Iterator[Finding]:
    """Species that look like the work of a slip: undeclared, or read but never present."""
    network, document = model.network, model.shared_document()
    declared = {
        species.getId()
        for species in document.getModel().getListOfSpecies()
        if species.getHasOnlySubstanceUnits()
    }
    supplied = {name for r in network.reactions for name, by in r.changes.items() if by > 0}
    two_way = (r for r in network.reactions if r.reversible and not never_negative(r.rate, network))
    supplied |= {name for reaction in two_way for name in reaction.changes}
    supplied |= {*network.assigned, *network.drifts}
    read = {name for reaction in network.reactions for name in reaction.rate.names}
    involved = {name for r in network.reactions for name in (*r.reactants, *r.products)} | supplied
    # So many products without a value are a habit, and to compare each with all would take long.
    products = (supplied & network.unset & network.amounts.keys()) - declared
    crowd = products if len(products) > _MOST_GUESSES else set()
    if crowd:
        problem = f"{len(crowd):,} species, such as '{min(crowd)}', have no initial amount."
        yield model.finding(min(crowd), problem, "They start at 0.", "warning")
    for name in network.amounts:
        if name == input or network.initial.get(name) != 0:
            continue
        unset, idle = name in network.unset, name in read and name not in supplied
        if not (unset or idle) or (not idle and name in declared and name in involved):
            continue
        if name in crowd:
            continue
        match = meant(name, network.amounts)
        if unset and idle:
            problem = f"species '{name}' has no initial amount and nothing makes it, so it stays 0."
            yield model.finding(name, problem, asking(match, "give it an initial amount"))
        elif unset and name not in declared:
            problem = f"species '{name}' is not declared as a count, and has no initial amount."
            # A product may go without a value. A slip also leaves one of the two names dead.
            alike = [o for o in network.amounts if o != name and _is_slip_for(name, o)]
            starved = name in involved and name not in supplied
            dead = [
                o for o in alike if o not in supplied | {input} and not network.initial.get(o, 1)
            ]
            mend = asking(next(iter(dead), match), f"write `substanceOnly species {name} = 0`")
            certain = dead or (alike and starved)
            yield model.finding(name, problem, mend, "error" if certain else "warning")
        elif idle and input and _cut_off(name, input, read):
            problem = f"a rate reads '{name}', which stays 0: it is not joined to the input."
            yield model.finding(
                name, problem, f"Did you mean '{input}'? Check the module's header."
            )
        elif idle and len(re.findall(rf"\b{name}\b", _antimony_code(model))) == 1:
            problem = f"species '{name}' is named only once, and stays 0."
            mend = asking(match, "give it an initial amount")
            yield model.finding(name, problem, mend, "warning")
        elif unset and name not in read and name not in involved:
            problem = f"species '{name}' takes part in nothing."
            yield model.finding(name, problem, asking(match, "remove it"), "warning")


def unused_parameters(model: Model, wanted: Iterable[str] = ()) -> Iterator[Finding]:
    """Constants of an Antimony model that nothing reads, unless they are `wanted` from outside."""
    return (finding for finding, _ in _unused(model, wanted))


def mistyped_parameters(model: Model) -> Iterator[Finding]:
    """Those that look like a slip. A value that is set from outside may leave others unused."""
    return (finding for finding, suspect in _unused(model, ()) if suspect)


def _unused(model: Model, wanted: Iterable[str]) -> Iterator[tuple[Finding, bool]]:
    if not _antimony_code(model):
        return
    network, document = model.network, model.shared_document()
    sbml = document.getModel()
    used = names_in_math(model) | (set(wanted) - network.unset)
    used |= {element.getConversionFactor() for element in (sbml, *sbml.getListOfSpecies())}
    known = [name for name in network.values if name in used or name in network.amounts]
    for name in (parameter.getId() for parameter in sbml.getListOfParameters()):
        if name in used or name.endswith(AS_WRITTEN) or sbml.getRuleByVariable(name) is not None:
            continue
        match = meant(name, known)
        given = name not in network.unset or name in network.assigned
        suspect = given and match is not None and _plain_slip(name, match)
        problem = f"'{name}' is {'given a value' if given else 'named'}, but nothing uses it."
        mend = asking(match, "remove it")
        # A likeness is only a guess, unless an event sets a name that has no value of its own.
        certain = suspect and name in network.unset
        yield model.finding(name, problem, mend, "error" if certain else "warning"), suspect


def names_in_math(model: Model) -> set[str]:
    """The ids that any rate, rule, event or initial assignment reads."""
    return set(re.findall(r"<ci>\s*(\w+)\s*</ci>", model.sbml))


def _antimony_code(model: Model) -> str:
    """What the user typed, or nothing for SBML, where no slip can make a new name."""
    texts = [text for _, text in model.sources]
    return "" if not texts or is_xml(texts[-1]) else "\n".join(map(without_comments, texts))


def _cut_off(name: str, input: str, read: set[str]) -> bool:
    """Whether a species is a module's own copy of the input, or a slip for it."""
    if any(end.lower() == input.lower() for end in endings(name)):
        return True
    return input not in read and _one_slip(name, input)


def _is_slip_for(name: str, other: str) -> bool:
    return any(_one_slip(end, other) for end in endings(name))


def _plain_slip(name: str, other: str) -> bool:
    """A slip that is no naming scheme, such as k1 and k2, or h and H."""
    if name.replace("_", "") == other.replace("_", ""):
        return True
    numbered = re.sub(r"\d", "", name) == re.sub(r"\d", "", other)
    long_slip = any(len(end) > 3 and _one_slip(end, other) for end in endings(name))
    return long_slip and not numbered


def _one_slip(first: str, second: str) -> bool:
    """Whether two names differ by letter case and at most one added, changed or swapped letter."""
    short, long = sorted((first.lower(), second.lower()), key=len)
    if len(long) < 2 or len(long) - len(short) > 1:
        return short == long
    at = next((i for i, (a, b) in enumerate(zip(short, long, strict=False)) if a != b), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :]
    swapped = short[:at] + short[at : at + 2][::-1] + short[at + 2 :]
    return short[at + 1 :] == long[at + 1 :] or swapped == long

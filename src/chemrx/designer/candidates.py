"""The circuits that suit a link, each designed and then tried on runs that its design never saw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from chemrx.circuit import ids
from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.counters import Reading
from chemrx.circuit.settings import setting_findings
from chemrx.circuit.source import load_receiver
from chemrx.circuit.spending import acting
from chemrx.design.choice import hill_filters
from chemrx.design.counters import designed_counter, readings
from chemrx.design.free import tuned_constants
from chemrx.design.timed.bench import keeps_molecules
from chemrx.design.timed.circuit import may_be_timed, must_be_timed, timed_circuit
from chemrx.design.training import training_channel
from chemrx.design.trials import Outcome, Trials
from chemrx.designer.brief import Brief
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import ChemrxError, Finding, InvalidInput, enforce, without_warnings
from chemrx.link.checks import checked
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.support.gathering import gathering

Designed = tuple[Model, dict[str, str]]

OWN, FILTERS, TIMED = "own circuit", "filters", "timed circuit"
_COUNTERS: dict[str, Reading] = {
    "counter": "sensing",
    "whole-period counter": "holding",
    "early counter": "early",
    "uptake counter": "uptake",
}
DESCRIPTIONS = {
    OWN: "The circuit of receiver.model.",
    FILTERS: "The paper's circuit: active receptors make each output through a gate on the signal.",
    TIMED: "Timer molecules step down a chain, and each stage weighs the signal for its own "
    "stretch of the symbol.",
    "counter": "The signal makes votes while it is in the receiver. They are set against a fixed "
    "pool, or against those of another kind of molecule.",
    "whole-period counter": "A counter that keeps what it senses while the clock clears it.",
    "early counter": "A counter that senses only while the clock is high.",
    "uptake counter": "Each molecule on the surface is used up, and casts two votes. They are set "
    "against a fixed pool, or against those of another kind of molecule.",
}
# Seconds of `Trials.cost`, and the fewest and most runs of a group, to compare circuits on.
_COMPARING = (5.0, 100, 10_000)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit that was tried. One that does not suit the link has only its `findings`."""

    name: str
    findings: list[Finding]
    model: Model | None = None
    outcome: Outcome | None = None
    reactions: int = 0
    """Those that can affect the decision."""
    remarks: dict[str, str] = field(default_factory=dict)
    """On free constants."""

    @property
    def rate(self) -> float:
        """The estimated error rate, over the spread."""
        return math.exp(self.outcome.log_error) if self.outcome else math.inf


def candidate_names(brief: Brief) -> list[str]:
    """Those to try, the slowest first."""
    if brief.is_own:
        return [OWN]
    config, period, names = brief.config, brief.period, []
    if not config.channel.kinds:
        link = _tuned_link(brief, None)
        needed = must_be_timed(link.config, link.written, period)
        timely = needed or (may_be_timed(link.config, link.written) and not _is_timeless(brief))
        names += [TIMED] * timely
        names += [] if needed else [FILTERS]
    suited = [] if period and config.stream.clock == "own" else readings(config, period)
    names += [name for name, reading in _COUNTERS.items() if reading in suited]
    if not names:
        raise ChemrxError(
            "stream.clock: own is designed for one kind of molecule. Give a circuit of your own "
            "as receiver.model, or supply the clock."
        )
    families = {name: "counter" if name in _COUNTERS else name.split()[0] for name in names}
    if not (names := [name for name in names if families[name] in config.design.circuits]):
        suited_ones = ", ".join(dict.fromkeys(families.values()))
        raise ChemrxError(
            f"design.circuits: none of them suits this link. Add one of {suited_ones}."
        )
    return names


def _is_timeless(brief: Brief) -> bool:
    """Whether the times of arrival say nothing that their number, which a counter has, does not."""
    config = brief.config
    alone = not (brief.period or config.symbols.shapes or config.channel.interferers)
    plain = alone and not config.symbols.basal_rate and "counter" in config.design.circuits
    return plain and keeps_molecules(training_channel(config, brief.until))


def tried(brief: Brief, name: str, alone: bool) -> Candidate:
    """Design one circuit, and log the steps if `alone`. Warnings and errors become findings."""
    found: list[Finding] = []
    # Linear algebra rounds differently with more threads, and the design would follow it.
    with gathering(found, logged=alone), threadpool_limits(1):
        model, remarks = _DESIGNS[name](brief, name)
        enforce(
            f
            for f in setting_findings(brief.config, model, bool(brief.period))
            if f.severity == "error"
        )
        trials = Trials(brief.config, model, brief.period)
        outcome = trials.run([{}], brief.capped(trials.affordable(*_COMPARING)), "comparing")[0]
        reactions = len(acting(model.network, outputs(brief.config.symbols.count))[1])
        return Candidate(name, found, model, outcome, reactions, remarks)
    return Candidate(name, found)


def chosen(brief: Brief, candidates: Sequence[Candidate]) -> Candidate:
    """The one with the fewest reactions, among those about as good as the best."""
    if not (suited := [candidate for candidate in candidates if candidate.model]):
        errors = (f for each in candidates for f in each.findings if f.severity == "error")
        raise InvalidInput(dict.fromkeys(errors))
    best, design = min(candidate.rate for candidate in suited), brief.config.design
    # No circuit that merely guesses is about as good as one that does not.
    guessing = 1 - 1 / brief.config.symbols.count
    limit = max(min(design.factor * best, best + (guessing - best) / 5), best, design.enough)
    return min((c for c in suited if c.rate <= limit), key=lambda c: (c.reactions, c.rate))


def _counter(brief: Brief, name: str) -> Designed:
    config, kinds = brief.config, [DETECTORS[reader] for reader in brief.readers]
    read = any(kind.watches or ACTIVE in kind.samples(2) for kind in kinds)
    receptors = read and not config.channel.kinds
    return designed_counter(config, brief.period, _COUNTERS[name], brief.budget, receptors), {}


def _own(brief: Brief, _name: str) -> Designed:
    """What `receiver.design` makes of the user's circuit."""
    config, design = brief.config, brief.config.receiver.design
    if config.receiver.free:
        design = "tuned"
    elif design == "paper" and ids.hill_names(0)[0] not in load_receiver(config).network.values:
        # That is the default, and is for the paper's filters.
        design = "none"
    link = checked(Link(config.updated({"receiver.design": design}), brief.period))
    if not config.receiver.free:
        return link.models[brief.receptors], {}
    model, start = link.models[brief.receptors], link.configured[brief.receptors]
    with without_warnings():
        return model, tuned_constants(link.config, start, brief.period).remarks


def _filters(brief: Brief, _name: str) -> Designed:
    if brief.config.receiver.filter == "elementary":
        link = checked(Link(brief.config.updated({"receiver.design": "paper"}), brief.period))
        return link.models[brief.receptors], {}
    # Each molecule that a filter makes becomes a vote against every rival.
    budget = brief.budget / (brief.config.symbols.count - 1)
    link = checked(_tuned_link(brief, budget))
    model = link.configured[brief.receptors]
    return model.with_values(hill_filters(link.config, model, brief.period)[0]), {}


def _timed(brief: Brief, _name: str) -> Designed:
    link = checked(_tuned_link(brief, brief.config.receiver.budget))
    return timed_circuit(link.config, link.configured[brief.receptors], brief.period)[0], {}


def _tuned_link(brief: Brief, budget: float | None) -> Link:
    changes = {"design": "tuned", "filter": "hill", "budget": budget}
    return Link(brief.config.updated({"receiver": changes}), brief.period)


_DESIGNS = {OWN: _own, FILTERS: _filters, TIMED: _timed} | dict.fromkeys(_COUNTERS, _counter)

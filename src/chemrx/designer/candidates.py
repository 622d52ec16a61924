"""The circuits that suit a link, each designed and then tried on runs that its design never saw."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

from chemrx.circuit import ids
from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.counters import Reading
from chemrx.circuit.settings import overrides_of
from chemrx.circuit.source import load_receiver
from chemrx.circuit.spending import acting
from chemrx.config import Config
from chemrx.design.counters import designed_counter, readings
from chemrx.design.free import tuned_constants
from chemrx.design.trials import Outcome, Trials
from chemrx.designer.brief import Brief
from chemrx.detection.base import Detector
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import Finding, InvalidInput, without_warnings
from chemrx.link.checks import checked
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.support.gathering import gathering

OWN, FILTERS = "own circuit", "Hill filters"
_COUNTERS: dict[str, Reading] = {
    "counter": "sensing",
    "whole-period counter": "holding",
    "early counter": "early",
    "uptake counter": "uptake",
}
DESCRIPTIONS = {
    OWN: "The circuit of receiver.model.",
    FILTERS: "The paper's circuit: active receptors make each output through a gate on the signal.",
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
    suited = readings(brief.config, brief.period)
    return [FILTERS, *(name for name, reading in _COUNTERS.items() if reading in suited)]


def tried(brief: Brief, name: str, alone: bool) -> Candidate:
    """Design one circuit. Unless it is `alone`, its warnings and errors wait in its findings."""
    found: list[Finding] = []
    with nullcontext() if alone else gathering(found):
        model, remarks = _counter(brief, name) if name in _COUNTERS else _by_design(brief)
        trials = Trials(brief.config, model, brief.period)
        outcome = trials.run([{}], trials.affordable(*_COMPARING), "comparing")[0]
        reactions = len(acting(model.network, outputs(brief.config.symbols.count))[1])
        return Candidate(name, found, model, outcome, reactions, remarks)
    return Candidate(name, found)


def chosen(brief: Brief, candidates: Sequence[Candidate]) -> Candidate:
    """The one with the fewest reactions, among those about as good as the best."""
    fixed = overrides_of(brief.config).keys()
    candidates = [
        c if not c.model or fixed <= c.model.network.values.keys() else _lacking(c, [*fixed])
        for c in candidates
    ]
    if not (suited := [candidate for candidate in candidates if candidate.model]):
        errors = ((c.name, f) for c in candidates for f in c.findings if f.severity == "error")
        raise InvalidInput(replace(f, problem=f"{name}: {f.problem}") for name, f in errors)
    best, design = min(candidate.rate for candidate in suited), brief.config.design
    # No circuit that merely guesses is about as good as one that does not.
    guessing = 1 - 1 / brief.config.symbols.count
    limit = max(min(design.factor * best, best + (guessing - best) / 5), best, design.enough)
    return min((c for c in suited if c.rate <= limit), key=lambda c: (c.reactions, c.rate))


def _lacking(candidate: Candidate, names: list[str]) -> Candidate:
    problem = f"receiver.parameters: it does not have all of {', '.join(names)}."
    return Candidate(candidate.name, [Finding(problem)])


def _counter(brief: Brief, name: str) -> tuple[Model, dict[str, str]]:
    config = brief.config
    bare = [DETECTORS[reader] for reader in brief.readers]
    receptors = not config.channel.kinds and any(_needs_receptors(kind) for kind in bare)
    reading = _COUNTERS[name]
    return designed_counter(config, brief.period, reading, brief.budget, receptors), {}


def _needs_receptors(kind: type[Detector]) -> bool:
    return kind.watches or ACTIVE in kind.samples(2)


def _by_design(brief: Brief) -> tuple[Model, dict[str, str]]:
    """What `receiver.design` makes of the config's receiver."""
    config = brief.config
    changes = {"receiver.design": _design_of(config, brief.is_own)}
    changes |= {} if brief.is_own else {"receiver.budget": brief.budget}
    config = config.updated(changes)
    link = checked(Link(config, brief.period))
    model, remarks = link.models[brief.receptors], {}
    if config.receiver.free:
        with without_warnings():
            remarks = tuned_constants(
                config, link.configured[brief.receptors], brief.period
            ).remarks
    return model, remarks


def _design_of(config: Config, is_own: bool) -> str:
    receiver = config.receiver
    if receiver.free:
        return "tuned"
    if not is_own:
        return "paper" if receiver.filter == "elementary" else "tuned"
    # The default design is for the paper's filters. A circuit without them is kept as written.
    hill = ids.hill_names(0)[0] in load_receiver(config).network.values
    return receiver.design if hill or receiver.design == "tuned" else "none"

"""The one selector: each circuit that suits is designed on one budget, and tried on fresh runs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pkgutil import resolve_name

from threadpoolctl import threadpool_limits

from chemrx.circuit.audit import ROOM, excesses
from chemrx.circuit.cell import read_ids
from chemrx.circuit.settings import setting_findings
from chemrx.circuit.spending import acting
from chemrx.circuit.variability_findings import variability_findings
from chemrx.config.choices import FAMILIES
from chemrx.design.brief import Brief
from chemrx.design.families.filters import Filters, NothingToTune
from chemrx.design.families.own import Own
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.feasibility import audited, refusal
from chemrx.design.trials import Outcome, Trials
from chemrx.detection.margins import FLOOR
from chemrx.errors import ChemrxError, Finding, InvalidInput, enforce, log
from chemrx.support.gathering import gathering
from chemrx.support.parallel import starmap

# Seconds of `Trials.cost`, and the fewest and most runs of a group, to compare circuits on.
_COMPARING = (5.0, 100, 10_000)
# Under `receiver.design: tuned`, Hill filters that err no more than this meet no rival.
_FEW_ERRORS = 1e-5
_POOR, _ATTEMPTS, _SPENDING_RUNS = 0.25, 4, 20
# So few molecules cannot carry a decision, however strong the signal is.
_MEAGRE_BUDGET = 20
_NONE_WORKS = "no circuit works within the limits of chemistry: "
# With fewer events or steps than this before the decision, no circuit can decide.
_FEW = 5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit that was tried. One that does not suit the link has only its `findings`."""

    circuit: Family
    findings: list[Finding]
    designed: Designed | None = None
    reactions: int = 0
    """Those that can affect the decision."""
    outcome: Outcome | None = None
    """The runs on which it was compared, which its tuning never saw."""

    @property
    def name(self) -> str:
        """Its name in tables and messages."""
        return self.circuit.name

    @property
    def rate(self) -> float:
        """The estimated error rate, over the spread."""
        if self.outcome:
            return math.exp(self.outcome.log_error)
        return self.designed.rate if self.designed else math.inf


def suited(brief: Brief, families: Iterable[str]) -> dict[str, Sequence[Family]]:
    """By family, the simplest first: the circuits that suit the link."""
    kinds = {name: resolve_name(f"chemrx.design.families.{FAMILIES[name]}") for name in FAMILIES}
    found = {name: kind.suited(brief) for name, kind in kinds.items() if name in families}
    return {name: circuits for name, circuits in found.items() if circuits}


def select(
    circuits: Sequence[Family], budget: float | None, threads: int = 1, progress: bool = False
) -> tuple[Candidate, list[Candidate]]:
    """The circuit to keep, and all that were tried."""
    # The last are the slowest to design, so they start first.
    tasks = [(circuit, budget, len(circuits) == 1) for circuit in reversed(circuits)]
    candidates = list(_logged(starmap(_tried, tasks, threads, "circuits" if progress else None)))
    return chosen(circuits[0].brief, candidates), candidates


def chosen(brief: Brief, candidates: Sequence[Candidate]) -> Candidate:
    """The one with the fewest reactions, among those about as good as the best."""
    if not (able := [candidate for candidate in candidates if candidate.designed]):
        errors = (f for each in candidates for f in each.findings if f.severity == "error")
        raise InvalidInput(dict.fromkeys(_none_works(brief, each) for each in errors))
    limit = max(_about_as_good(brief, min(each.rate for each in able)), brief.config.design.enough)
    kept = min((c for c in able if c.rate <= limit), key=lambda c: (c.reactions, c.rate))
    return replace(kept, findings=_enforced(kept))


def _enforced(kept: Candidate) -> list[Finding]:
    """The kept circuit's findings. Nobody could know beforehand which names it would have."""
    assert kept.designed
    config, found = kept.circuit.brief.config, list(kept.findings)
    lenient = not kept.circuit.brief.obstacle
    for finding in variability_findings(config, kept.designed.model):
        found.append(replace(finding, severity="warning", file=None) if lenient else finding)
    enforce(found)
    return found


def no_family(brief: Brief) -> ChemrxError:
    """The error for a link that none of the families in `design.circuits` suits."""
    if others := suited(brief, FAMILIES):
        return ChemrxError(
            f"design.circuits: none of them suits this link. Add one of {', '.join(others)}."
        )
    if not brief.config.chemistry:
        problem = "stream.clock: own is designed for one kind of molecule"
    elif brief.own_clock:
        problem = (
            f"{_NONE_WORKS}a circuit's own clock needs Hill switches, which are not elementary"
        )
    else:
        sensed = "the families sense one kind of molecule, through the receptors of receptor.ant"
        problem = _NONE_WORKS + (brief.obstacle or sensed)
    return ChemrxError(
        f"{problem}. Give a circuit of your own as receiver.model, with receiver.free."
    )


def _none_works(brief: Brief, found: Finding) -> Finding:
    if not brief.config.chemistry or found.problem.startswith("chemistry"):
        return found
    return replace(found, problem=_NONE_WORKS + found.problem, mend=found.mend or _cause(brief))


def _about_as_good(brief: Brief, best: float) -> float:
    """No circuit that merely guesses is about as good as one that does not."""
    guessing = 1 - 1 / brief.symbols
    return max(min(brief.config.design.factor * best, best + (guessing - best) / 5), best)


def designed(brief: Brief) -> Designed:
    """The receiver of `receiver.design`, in any command but `chemrx design`.

    The Hill filters stay wherever they do well, or about as well as the selector's circuit.
    """
    config, budget = brief.config, brief.config.receiver.budget
    design, filters, own = config.receiver.design, None, Own(brief)
    # The Hill filters stand in for any family but the one that has a memory.
    equalising = brief.period and {"equaliser", "filters"} & {*config.design.circuits} == {
        "equaliser"
    }
    steady = brief.is_steady and not equalising
    # Linear algebra rounds differently with more threads, and the design would follow it.
    with threadpool_limits(1):
        if (
            design == "none"
            or (design == "paper" and not brief.own_clock)
            or steady
            or brief.obstacle
        ):
            return _as_written(brief, feasible(own, budget))
        if not (families := suited(brief, config.design.circuits)):
            if not (families := suited(brief, FAMILIES)):
                raise no_family(brief)
            log.warning("design.circuits: none of them suits this link, so the others are tried.")
        for circuit in () if equalising else families.get("filters") or Filters.suited(brief):
            with suppress(NothingToTune):
                filters = circuit.design(budget)
    if filters and filters.rate <= _FEW_ERRORS:
        return _as_written(brief, filters)
    candidates: list[Candidate] = []
    circuits = [circuit for family in families.values() for circuit in family]
    sure = FLOOR if len(circuits) > 1 else 1.0
    for circuit in circuits:
        candidates += _logged([_tried(circuit, budget or BUDGET, True, sure)])
        if not candidates[-1].designed and not isinstance(circuit, Filters):
            log.warning(
                "the %s is left out: %s", circuit.name, first_error(candidates[-1].findings)
            )
        # No later circuit is simpler, so none could be chosen over one that is good enough.
        if candidates[-1].rate <= config.design.enough:
            break
    if filters and filters.rate <= _about_as_good(brief, min(each.rate for each in candidates)):
        log.info("The Hill filters, which err in about %.1g, do about as well.", filters.rate)
        return _as_written(brief, filters)
    kept = chosen(brief, candidates)
    assert kept.designed
    log.info("Keeping the %s.", kept.name)
    return _doubted(brief, kept.designed)


def feasible(circuit: Family, budget: float | None) -> Designed:
    """A circuit's design within any limits. Too high a concentration lowers its budget."""
    brief, designed = circuit.brief, circuit.design(budget)
    if not brief.config.chemistry or not designed.is_tuned:
        return designed
    for attempt in range(1, _ATTEMPTS + 1):
        if not (beyond := [entry for entry in audited(brief, designed.model) if not entry.within]):
            return designed
        if attempt == _ATTEMPTS or any(entry.kind != "concentration" for entry in beyond):
            break
        made = Trials(brief, designed.model).run([{}], _SPENDING_RUNS, "spending")[0].made
        budget = (
            min(budget or math.inf, made) * ROOM**attempt * min(e.limit / e.value for e in beyond)
        )
        designed = circuit.design(budget)
    raise refusal(beyond)


def _tried(circuit: Family, budget: float | None, logged: bool, sure: float = -1.0) -> Candidate:
    """Design one circuit. Warnings and errors become its findings.

    It is then tried on fresh runs, unless its rate in training is `sure` or less.
    """
    brief, found, outcome = circuit.brief, list[Finding](), None
    with gathering(found, logged), threadpool_limits(1):
        enforce(circuit.findings())
        model = (result := feasible(circuit, budget)).model
        settings = setting_findings(brief.config, model, bool(brief.period))
        enforce(finding for finding in settings if finding.severity == "error")
        if not result.rate <= sure:
            trials = Trials(brief, model)
            outcome = trials.run([{}], brief.capped(trials.affordable(*_COMPARING)), "comparing")[0]
        reactions = len(acting(model.network, read_ids(brief.config))[1])
        return Candidate(circuit.again(brief), found, result, reactions, outcome)
    return Candidate(circuit.again(brief), found)


def _logged(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    for each in candidates:
        if each.designed:
            log.info("%s: designed, with %d reactions.", each.name, each.reactions)
        else:
            log.info("%s: does not suit, since %s", each.name, first_error(each.findings))
        yield each


def first_error(findings: Iterable[Finding]) -> str:
    """The problem that stopped some work."""
    return next(finding.problem for finding in findings if finding.severity == "error")


def poor_findings(brief: Brief, rate: float) -> Iterator[Finding]:
    """A warning if a circuit errs so often that it is of little use, with the likely cause."""
    if rate > _POOR:
        problem = f"with {brief.until:g} s a symbol, the circuit errs in {rate:.0%} of its runs."
        limited = brief.config.chemistry and brief.config.receiver.design != "none"
        yield Finding(_NONE_WORKS * bool(limited) + problem, _cause(brief), severity="warning")


def _cause(brief: Brief) -> str:
    """The likeliest reason why a design fails, with its mend."""
    receiver, chemistry = brief.config.receiver, brief.chemistry
    if receiver.design == "none" and not receiver.free:
        return "Name constants to tune in receiver.free."
    if (receiver.budget or math.inf) < _MEAGRE_BUDGET * (brief.symbols - 1):
        return f"Raise receiver.budget: {receiver.budget:g} molecules are too few to decide by."
    if receiver.free:
        return "Widen the bounds, free more constants, or decide later."
    early = "lower stream.reset_share, " * bool(brief.stream and not brief.own_clock)
    usual = f"Decide later, send more molecules, {early}or make the symbols differ more."
    if brief.config.chemistry:
        leak = " Or lower chemistry.leak." * bool(chemistry.limits.leak)
        exposure = max(brief.channel.mean(sent, brief.until, True) for sent in brief.link.emissions)
        events = brief.receptors * brief.model.network.start("g_plus") * exposure
        if chemistry.passive_volume and events < _FEW:
            return (
                f"The receptors are activated at most {events:.2g} times, at their k_on in "
                f"{chemistry.passive_volume:.3g} fL. Use more or faster receptors, or decide later."
                f"{leak}"
            )
        if chemistry.step * brief.until < _FEW:
            return "The decision comes before a few steps can happen. Raise chemistry.step."
        if chemistry.most < _MEAGRE_BUDGET:
            return f"A species can have only {chemistry.most} molecules. Raise receiver.volume."
        if brief.symbols > 2 and chemistry.binding * brief.until * min(chemistry.most, 100) < _FEW:
            return f"In {chemistry.volume:.3g} fL the votes meet too seldom. Lower receiver.volume."
        return f"{usual} In a smaller receiver.volume, molecules also meet sooner.{leak}"
    return usual


def _as_written(brief: Brief, result: Designed) -> Designed:
    """The receiver of the config's own files, which no selector has vetted."""
    if brief.config.receiver.design == "tuned" and not brief.config.receiver.free:
        enforce(variability_findings(brief.config, result.model))
    if brief.config.chemistry and (
        beyond := "; ".join(excesses(brief.chemistry.audit(result.model)))
    ):
        mend = "For one within them, use chemrx design, or receiver.design: tuned."
        log.warning("chemistry: the circuit is past the limits: %s. %s", beyond, mend)
    return _doubted(brief, result)


def _doubted(brief: Brief, result: Designed) -> Designed:
    enforce(poor_findings(brief, result.rate))
    return result

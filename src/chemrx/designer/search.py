"""From a config to its `Design`."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.circuit.inputs import inputs
from chemrx.circuit.spending import held
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.design.spread import spread_findings
from chemrx.design.trials import Trials
from chemrx.design.tuned import alike_findings
from chemrx.designer import scoring
from chemrx.designer.brief import Brief
from chemrx.designer.candidates import DESCRIPTIONS, Candidate, candidate_names, chosen, tried
from chemrx.designer.result import Design
from chemrx.designer.robustness import ENOUGH_ERRORS, OFF, Constants, rate_of, spread_table
from chemrx.designer.samples import sample_runs
from chemrx.designer.scoring import COUNTED, Row
from chemrx.designer.writing import receiver_texts
from chemrx.errors import Finding, InvalidInput, enforce, log, without_warnings
from chemrx.link.checks import link_findings
from chemrx.link.duration import size_findings
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.support.files import write_text
from chemrx.support.parallel import starmap

COLUMNS = (
    *("role", "name", "reactions", "molecules", "held", "runs", "errors"),
    *("ber", "ber_low", "ber_high", "method", "note"),
)
# Seconds of `Trials.cost`, and the fewest and most runs of each symbol, for the reported rate.
_SCORING, _RARE = (8.0, 500, 100_000), (20.0, 10_000, 50_000)
_LONGEST_STREAM = (25.0, 10_000, 10**8)
_POINTS_A_TASK = 8
_POOR = 0.25


def best_receiver(config: Config, threads: int = 1, progress: bool = False) -> Design:
    """Try the circuits that suit a link, and keep the simplest that is about as good as the best.

    With `receiver.free`, or a `receiver.model` that is not the paper's circuit, only that one is
    tried. The result does not depend on `threads`.
    """
    warn_of_unused(config, "design")
    brief = Brief.of(config)
    found = _link_findings(brief)
    enforce(found)
    names = candidate_names(brief)
    log.info("Designing for %s. Circuits to try: %s.", brief, ", ".join(names))
    tasks, candidates = [(brief, name, len(names) == 1) for name in names], []
    for candidate in starmap(tried, tasks, threads, "circuits" if progress else None):
        candidates.append(candidate)
        verdict = _verdict(candidate)
        log.info("Circuit %d of %d, %s: %s", len(candidates), len(names), candidate.name, verdict)
    kept = chosen(brief, candidates)
    enforce(kept.findings)
    return _assessed(config, brief, kept, candidates, [*found, *kept.findings], threads, progress)


def design_findings(config: Config) -> list[Finding]:
    """What can be known to be wrong before any circuit is tuned."""
    brief = Brief.of(config)
    found = _link_findings(brief)
    if brief.is_own:
        own = brief.config.updated({"receiver.design": "tuned" if config.receiver.free else "none"})
        found += link_findings(Link(own, brief.period))
    return found


def _link_findings(brief: Brief) -> list[Finding]:
    """What is wrong whatever the circuit."""
    counted = brief.config.updated({"ber.detectors": "threshold", "stream.detectors": "threshold"})
    found = link_findings(link := Link(counted, brief.period), scored=False)
    if all(finding.severity == "warning" for finding in found):
        found += size_findings(link)
    return [*found, *spread_findings(brief.config), *alike_findings(brief.config, brief.until)]


def _verdict(candidate: Candidate) -> str:
    if candidate.outcome is None:
        return f"does not suit, since {_reason(candidate.findings)}"
    rate = rate_of(candidate.outcome.groups)["ber"]
    return f"{candidate.reactions} reactions, and an error rate of about {rate:.1g}."


def _reason(findings: Sequence[Finding]) -> str:
    return next(finding.problem for finding in findings if finding.severity == "error")


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    with without_warnings():
        return function(*arguments)


def _steps(tasks: Mapping[str, tuple], threads: int, progress: bool) -> list[Any]:
    """Call each function with its arguments, and log each label as it is done."""
    results = []
    done = starmap(_call, list(tasks.values()), threads, "steps" if progress else None)
    for label, result in zip(tasks, done, strict=True):
        results.append(result)
        log.info("Step %d of %d: %s.", len(results), len(tasks), label)
    return results


def _error_rates(
    brief: Brief, model: Model, antimony: str, trials: Trials, threads: int, progress: bool
) -> tuple[Row, list[Row]]:
    """Of the very file that will be handed over, and of the detectors that are not chemical."""
    groups = [(scoring.circuit_detector(brief),), *scoring.rivals(brief, model)]
    stream = bool(brief.period)
    with tempfile.TemporaryDirectory() as scratch:
        write_text(file := Path(scratch, "receiver.ant"), antimony)
        written = scoring.as_written(brief, file, _scored_runs(brief, trials))
        tasks: dict[str, tuple] = {
            f"errors of {' and '.join(group)}": (scoring.scored, written, stream, group)
            for group in groups
        }
        results = _steps(tasks, threads, progress)
        if not results[0][0]:
            raise InvalidInput(results[0][1])
        own, *others = (row for rows, _ in results for row in rows)
        rows = {row["detector"]: row for row in (own, *sorted(others, key=_rank))}
        if rare := scoring.too_rare(brief, list(rows.values())):
            log.info("Too few errors to count. Sampling the rare ones.")
            runs = trials.symbols * trials.affordable(*_RARE)
            tasks = {
                f"rare errors of {row['detector']}": (scoring.sampled, written, stream, row, runs)
                for row in rare
            }
            rows |= {row["detector"]: row for row in _steps(tasks, threads, progress)}
    own, *others = rows.values()
    detectors = [row | {"role": "detector", "name": row["detector"]} for row in others]
    left_out = [
        {"role": "unsuited", "name": name, "note": _reason(findings)}
        for group, (found, findings) in zip(groups, results, strict=True)
        for name in (() if found else group)
    ]
    return own, [*sorted(detectors, key=_rank), *left_out]


def _rank(row: Row) -> float:
    """No error in a count does not show a detector to be better than one with a measured rate."""
    return row["ber"] or row["ber_high"]


def _assessed(
    config: Config,
    brief: Brief,
    kept: Candidate,
    candidates: Sequence[Candidate],
    found: list[Finding],
    threads: int,
    progress: bool,
) -> Design:
    model = kept.model
    assert model is not None
    texts, constants = (
        receiver_texts(brief, model, DESCRIPTIONS[kept.name]),
        Constants(brief, model),
    )
    log.info("Keeping %s. Scoring it on fresh seeds.", kept.name)
    own, detectors = _error_rates(brief, model, texts[0], constants.trials(), threads, progress)
    rows = [own | _circuit_row(brief, kept, "chosen"), *detectors]
    rows += [_compared_row(brief, candidate) for candidate in candidates]
    if own["ber"] > _POOR and not config.receiver.free:
        problem = f"the circuit errs in {own['ber']:.0%} of its runs."
        mend = "Decide later, send more molecules, or make the symbols differ more."
        mend = "Name constants to tune in receiver.free." if brief.is_own else mend
        enforce(late := [Finding(problem, mend, severity="warning")])
        found = found + late

    log.info("Putting each constant %.0f%% off.", 100 * OFF)
    points, runs = [{}, *constants.points.values()], constants.runs()
    tasks: dict[str, tuple] = {
        f"sensitivities, part {part}": (constants.simulated, points[at : at + _POINTS_A_TASK], runs)
        for part, at in enumerate(range(0, len(points), _POINTS_A_TASK), start=1)
    }
    tasks |= {"any spread": (spread_table, brief, model)}
    tasks |= {"sample runs": (sample_runs, constants.trials())}
    *varied, spread, samples = _steps(tasks, threads, progress)
    table = constants.table([groups for part in varied for groups in part], kept.remarks)
    overview = pd.DataFrame([{"note": ""} | row for row in rows], columns=COLUMNS)
    warnings = tuple(dict.fromkeys(map(str, found)))
    return Design(config, brief, model, *texts, overview, table, spread, samples, warnings)


def _scored_runs(brief: Brief, trials: Trials) -> int:
    if given := brief.config.design.runs:
        return given
    if brief.period:
        return min(brief.config.stream.length, trials.symbols * trials.affordable(*_LONGEST_STREAM))
    return trials.affordable(*_SCORING)


def _circuit_row(brief: Brief, candidate: Candidate, role: str) -> Row:
    assert candidate.model and candidate.outcome
    start = held(candidate.model.network, inputs(brief.config.channel))
    row = {"role": role, "name": candidate.name, "reactions": candidate.reactions}
    return row | {"molecules": candidate.outcome.made, "held": start}


def _compared_row(brief: Brief, candidate: Candidate) -> Row:
    if candidate.outcome is None:
        return {"role": "unsuited", "name": candidate.name, "note": _reason(candidate.findings)}
    rate = rate_of(candidate.outcome.groups)
    method = COUNTED if rate["errors"] >= ENOUGH_ERRORS else "estimated"
    return _circuit_row(brief, candidate, "tried") | rate | {"method": method}

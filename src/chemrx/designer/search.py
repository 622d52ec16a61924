"""From a config to its `Design`."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.circuit.inputs import inputs
from chemrx.circuit.spending import held
from chemrx.config import Config
from chemrx.design.spread import spread_findings
from chemrx.design.trials import Trials
from chemrx.design.tuned import alike_findings
from chemrx.designer import scoring
from chemrx.designer.brief import Brief
from chemrx.designer.candidates import DESCRIPTIONS, Candidate, candidate_names, chosen, tried
from chemrx.designer.result import Design
from chemrx.designer.robustness import ENOUGH_ERRORS, Constants, rate_of, spread_table
from chemrx.designer.samples import sample_runs
from chemrx.designer.scoring import COUNTED, Row
from chemrx.designer.writing import receiver_texts
from chemrx.errors import Finding, InvalidInput, enforce, log, without_warnings
from chemrx.link.checks import link_findings
from chemrx.link.duration import size_findings
from chemrx.link.prepared import Link
from chemrx.support.files import write_text
from chemrx.support.parallel import starmap

COLUMNS = (
    *("role", "name", "reactions", "molecules", "held", "runs", "errors"),
    *("ber", "ber_low", "ber_high", "method", "note"),
)
# Seconds of `Trials.cost`, and the fewest and most runs of each symbol, for the reported rate.
_SCORING = (12.0, 500, 100_000)
_LONGEST_STREAM = (25.0, 10_000, 10**8)
_POINTS_A_TASK = 16
_POOR = 0.25


def best_receiver(config: Config, threads: int = 1, progress: bool = False) -> Design:
    """Try the circuits that suit a link, and keep the simplest that is about as good as the best.

    With `receiver.free`, or a `receiver.model` that is not the paper's circuit, only that one is
    tried. The result does not depend on `threads`.
    """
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


def _assessed(
    config: Config,
    brief: Brief,
    kept: Candidate,
    candidates: Sequence[Candidate],
    found: list[Finding],
    threads: int,
    progress: bool,
) -> Design:
    """Score the file that will be handed over, and vary its constants."""
    model = kept.model
    assert model is not None
    antimony, sbml = receiver_texts(brief, model, DESCRIPTIONS[kept.name])
    constants = Constants(brief, model)
    trials, points, runs = constants.trials(), [{}, *constants.points.values()], constants.runs()
    groups = [(scoring.circuit_detector(brief),), *scoring.rivals(brief, model)]
    with tempfile.TemporaryDirectory() as scratch:
        write_text(file := Path(scratch, "receiver.ant"), antimony)
        written = scoring.as_written(brief, file, _scored_runs(brief, trials))
        tasks: list[tuple] = [(scoring.scored, written, bool(brief.period), g) for g in groups]
        labels = [f"the error rate of {' and '.join(group)}" for group in groups]
        labels[0] = "the circuit's error rate"
        for first in range(0, len(points), _POINTS_A_TASK):
            tasks.append((constants.simulated, points[first : first + _POINTS_A_TASK], runs))
            labels.append("sensitivities")
        tasks += [(spread_table, brief, model), (sample_runs, constants.trials())]
        labels += ["the spread", "sample runs"]
        log.info("Keeping %s. Scoring it on fresh seeds.", kept.name)
        results = []
        for result in starmap(_call, tasks, threads, "scoring" if progress else None):
            results.append(result)
            log.info("Step %d of %d: %s.", len(results), len(tasks), labels[len(results) - 1])
    (own, problems), *others = results[: len(groups)]
    if not own:
        raise InvalidInput(problems)
    *varied, spread, samples = results[len(groups) :]
    rows = [own[0] | _circuit_row(brief, kept, "chosen"), *_detector_rows(groups[1:], others)]
    rows += [_compared_row(brief, candidate) for candidate in candidates]
    if own[0]["ber"] > _POOR and not brief.is_own:
        problem = f"the best circuit errs in {own[0]['ber']:.0%} of its runs."
        mend = "Decide later, send more molecules, or make the symbols differ more."
        enforce(late := [Finding(problem, mend, severity="warning")])
        found = found + late
    table = constants.table([groups for part in varied for groups in part], kept.remarks)
    warnings = tuple(dict.fromkeys(map(str, found)))
    texts, overview = (
        (antimony, sbml),
        pd.DataFrame([{"note": ""} | row for row in rows], columns=COLUMNS),
    )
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


def _detector_rows(
    groups: Sequence[tuple[str, ...]], results: Sequence[tuple[list[Row], list[Finding]]]
) -> list[Row]:
    rows, left_out = [], []
    for group, (own, findings) in zip(groups, results, strict=True):
        rows += [row | {"role": "detector", "name": row["detector"]} for row in own]
        if not own:
            left_out += [{"role": "unsuited", "name": n, "note": _reason(findings)} for n in group]
    return [*sorted(rows, key=lambda row: (row["ber"], row["ber_high"])), *left_out]

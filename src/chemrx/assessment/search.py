"""From a config to its `Design`."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.assessment import scoring
from chemrx.assessment.request import brief_of, circuits_of, design_findings, is_own
from chemrx.assessment.result import Design
from chemrx.assessment.robustness import Constants, as_given, rate_of, spread_table
from chemrx.assessment.samples import sample_runs
from chemrx.assessment.scoring import COUNTED, Row
from chemrx.assessment.writing import receiver_texts
from chemrx.circuit.inputs import inputs
from chemrx.circuit.spending import held
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.design.brief import Brief
from chemrx.design.family import BUDGET
from chemrx.design.selection import Candidate, first_error, poor_findings, select
from chemrx.design.trials import Trials
from chemrx.detection.margins import ENOUGH_ERRORS
from chemrx.errors import InvalidInput, enforce, log, without_warnings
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


def best_receiver(
    config: Config,
    threads: int = 1,
    progress: bool = False,
    on_choice: Callable[[str, str], None] | None = None,
) -> Design:
    """Try the circuits that suit a link, and keep the simplest that is about as good as the best.

    Args:
        config: the link. With `receiver.free`, or a `receiver.model` that is not the paper's
            circuit, only that circuit is tried.
        threads, progress: as for `error_rates`.
        on_choice: gets the circuit's Antimony and SBML as soon as it is chosen.

    Returns:
        The circuit as `model`, its error rate and rivals as `table` and `summary`, and
        `save(folder)`.
    """
    warn_of_unused(config, "design")
    brief = brief_of(config)
    enforce(found := design_findings(brief))
    circuits = circuits_of(brief)
    log.info("Designing for %s. Circuits to try: %s.", brief, ", ".join(c.name for c in circuits))
    budget = config.receiver.budget or (None if is_own(config) else BUDGET)
    kept, candidates = select(circuits, budget, threads, progress)
    assert kept.designed
    model = kept.designed.model
    texts = receiver_texts(brief, model, kept.circuit.description)
    if on_choice:
        on_choice(*texts)

    log.info("Keeping the %s. Scoring it on fresh seeds.", kept.name)
    own, detectors = _error_rates(brief, model, texts[0], threads, progress)
    rows = [own | _circuit_row(brief, kept, "chosen"), *detectors]
    rows += [_compared_row(brief, candidate) for candidate in candidates]
    enforce(poor := list(poor_findings(brief, own["ber"])))
    constants = Constants(brief, model)
    points, runs = [{}, *constants.points.values()] * config.design.sensitivities, constants.runs()
    tasks: dict[str, tuple] = {
        f"sensitivities, part {part}": (constants.simulated, points[at : at + _POINTS_A_TASK], runs)
        for part, at in enumerate(range(0, len(points), _POINTS_A_TASK), start=1)
    }
    tasks |= {
        "any spread": (spread_table, brief, model),
        "sample runs": (sample_runs, brief, model),
    }
    *varied, spread, samples = _steps(tasks, threads, progress)
    table = constants.table([groups for part in varied for groups in part], kept.designed.remarks)
    overview = pd.DataFrame([{"note": ""} | row for row in rows], columns=COLUMNS)
    warnings = tuple(dict.fromkeys(map(str, [*found, *kept.findings, *poor])))
    return Design(
        config,
        brief,
        model,
        *texts,
        overview,
        table,
        spread,
        samples,
        warnings,
        kept.circuit.description,
    )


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
    brief: Brief, model: Model, antimony: str, threads: int, progress: bool
) -> tuple[Row, list[Row]]:
    """Of the very file that will be handed over, and of the detectors that are not chemical."""
    groups = [(scoring.circuit_detector(brief),), *scoring.rivals(brief, model)]
    stream, trials = bool(brief.period), as_given(brief, model)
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
            runs = brief.symbols * trials.affordable(*_RARE)
            tasks = {
                f"rare errors of {row['detector']}": (scoring.sampled, written, stream, row, runs)
                for row in rare
            }
            rows |= {row["detector"]: row for row in _steps(tasks, threads, progress)}
    own, *others = rows.values()
    detectors = [row | {"role": "detector", "name": row["detector"]} for row in others]
    left_out = [
        {"role": "unsuited", "name": name, "note": first_error(findings)}
        for group, (found, findings) in zip(groups, results, strict=True)
        for name in (() if found else group)
    ]
    return own, [*sorted(detectors, key=_rank), *left_out]


def _rank(row: Row) -> float:
    """No error in a count does not show a detector to be better than one with a measured rate."""
    return row["ber"] or row["ber_high"]


def _scored_runs(brief: Brief, trials: Trials) -> int:
    if given := brief.config.design.runs:
        return given
    if brief.period:
        return min(brief.config.stream.length, brief.symbols * trials.affordable(*_LONGEST_STREAM))
    return trials.affordable(*_SCORING)


def _circuit_row(brief: Brief, candidate: Candidate, role: str) -> Row:
    assert candidate.designed and candidate.outcome
    start = held(candidate.designed.model.network, inputs(brief.config.channel))
    row = {"role": role, "name": candidate.name, "reactions": candidate.reactions}
    return row | {"molecules": candidate.outcome.made, "held": start}


def _compared_row(brief: Brief, candidate: Candidate) -> Row:
    if candidate.outcome is None:
        return {"role": "unsuited", "name": candidate.name, "note": first_error(candidate.findings)}
    rate = rate_of(candidate.outcome.groups)
    method = COUNTED if rate["errors"] >= ENOUGH_ERRORS else "estimated"
    return _circuit_row(brief, candidate, "tried") | rate | {"method": method}

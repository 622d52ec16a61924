"""From a config to its `Design`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from chemrx.assessment import baselines, tradeoffs
from chemrx.assessment.request import brief_of, circuits_of, design_findings, is_own
from chemrx.assessment.result import Design
from chemrx.assessment.robustness import Constants, cliff_findings, counted_row, spread_table
from chemrx.assessment.samples import sample_runs
from chemrx.assessment.scoring import RATE, Row, Scorer, rank
from chemrx.assessment.setting import link_facts
from chemrx.assessment.writing import receiver_texts
from chemrx.circuit.audit import Entry
from chemrx.circuit.spending import held
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.design.brief import Brief
from chemrx.design.family import BUDGET
from chemrx.design.feasibility import audited
from chemrx.design.selection import Candidate, first_error, poor_findings, select
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR
from chemrx.errors import enforce, log, without_warnings
from chemrx.support.parallel import starmap

COLUMNS = ("role", "name", "reactions", "molecules", "held", *RATE, "note")
_CHANGES_A_TASK = 8


def best_receiver(
    config: Config,
    threads: int = 1,
    progress: bool = False,
    on_choice: Callable[[Mapping[str, str]], None] | None = None,
) -> Design:
    """Try the circuits that suit a link, and keep the simplest that is about as good as the best.

    Args:
        config: the link. With `receiver.free`, or a `receiver.model` that is not the paper's
            circuit, only that circuit is tried.
        threads, progress: as for `error_rates`.
        on_choice: gets the text of the circuit's files, by name, as soon as it is chosen.

    Returns:
        The circuit as `model`, its error rate, rivals and limits as `table` and `summary`, its
        audit as `chemistry`, and `save(folder)`.
    """
    warn_of_unused(config, "design")
    brief = brief_of(config)
    enforce(found := design_findings(brief))
    circuits = circuits_of(brief)
    log.info("Designing for %s. Circuits to try: %s.", brief, ", ".join(c.name for c in circuits))
    budget = config.receiver.budget or (None if is_own(config) else BUDGET)
    kept, candidates = select(circuits, budget, threads, progress)
    assert kept.designed and kept.outcome
    model, circuit, made = kept.designed.model, kept.circuit, kept.outcome.made
    files = receiver_texts(brief, model, circuit.description)
    if on_choice:
        on_choice(files)

    log.info("Keeping the %s. Scoring it on fresh seeds.", kept.name)
    audit, constants = audited(brief, model), Constants(brief, model)
    scorer = Scorer(brief, model, circuit.remembers)
    receptors, steps = baselines.receptors_alone(brief, model), _Steps(threads, progress)
    steps.add("own", "the circuit's errors", scorer.circuit, model, files["receiver.ant"])
    for names, samples in baselines.rivals(brief, receptors):
        steps.add("detectors", " and ".join(names), scorer.detectors, names, receptors, samples)
    steps.add("limits", "the limits", baselines.limit_rows, brief, receptors, audit)
    if config.design.sensitivities and kept.designed.is_tuned:
        budgets = tradeoffs.other_budgets(made, budget if kept.rate > FLOOR else None)
        for other in sorted(budgets, reverse=True):
            steps.add(
                "spending", f"a budget of {other:,.0f}", tradeoffs.spending_row, circuit, other
            )
        for name, reached in tradeoffs.reached(brief, audit) if config.chemistry else ():
            steps.add(
                "relaxed",
                f"chemistry.{name}",
                tradeoffs.relaxed_row,
                circuit,
                budget,
                name,
                reached,
            )
    # These steps are many and short, so they even out the cores' work at the end.
    changes = list(constants.changes) if config.design.sensitivities else []
    for first in range(0, len(changes), _CHANGES_A_TASK):
        steps.add(
            "changes",
            "constants that are off",
            constants.counted,
            changes[first : first + _CHANGES_A_TASK],
        )
    steps.add("spread", "any spread", spread_table, brief, model)
    steps.add("samples", "sample runs", sample_runs, brief, model)
    results = steps.run()

    (own,), off = results["own"], {c: row for part in results["changes"] for c, row in part.items()}
    rare = constants.too_rare(off) if scorer.samples_rare_errors and not circuit.remembers else []
    for change in rare:
        changed = model.with_values(constants.changes[change])
        steps.add(
            "rare", f"rare errors with {change[0]} off", scorer.circuit, changed, None, off[change]
        )
    off |= zip(rare, steps.run()["rare"], strict=True)
    enforce(late := [*poor_findings(brief, own["ber"]), *cliff_findings(own, off)])

    rivals = [row for rows in results["detectors"] for row in rows]
    rows = [own | _circuit_row(brief, kept, "chosen")]
    rows += [*sorted((row for row in rivals if "ber" in row), key=rank), *results["limits"][0]]
    rows += [row for row in rivals if "ber" not in row]
    rows += [
        own | _circuit_row(brief, c, "tried") if c.name == kept.name else _compared_row(brief, c)
        for c in candidates
    ]
    spending = [own | {"molecules": made}, *filter(None, results["spending"])]
    (spread,) = results["spread"]
    # The channel as it is given has one error rate.
    spread = pd.DataFrame(
        [row | own if not i else row for i, row in enumerate(spread.to_dict("records"))],
        columns=spread.columns,
    )
    return Design(
        config,
        brief,
        model,
        files["receiver.ant"],
        files["receiver.xml"],
        table=pd.DataFrame([{"note": ""} | row for row in rows], columns=COLUMNS),
        constants=constants.table(own, off, kept.designed.remarks),
        spread=spread,
        samples=results["samples"][0],
        warnings=tuple(dict.fromkeys(map(str, [*found, *kept.findings, *late]))),
        files=files,
        description=circuit.description,
        link=dict(link_facts(brief, receptors, scorer)),
        chemistry=pd.DataFrame(audit, columns=Entry._fields),
        spending=pd.DataFrame(spending, columns=tradeoffs.SPENDING).sort_values("molecules"),
        relaxed=pd.DataFrame(
            [tradeoffs.with_gain(row, own) for row in results["relaxed"]], columns=tradeoffs.RELAXED
        ),
    )


class _Steps:
    """Calls that share the cores. Their results come back in lists, by key."""

    def __init__(self, threads: int, progress: bool) -> None:
        self._threads, self._progress = threads, progress
        self._waiting: list[tuple[str, str, tuple]] = []

    def add(self, key: str, label: str, *call: Any) -> None:
        self._waiting.append((key, label, call))

    def run(self) -> dict[str, list[Any]]:
        waiting, self._waiting, results = self._waiting, [], defaultdict(list)
        calls = [call for *_, call in waiting]
        done = starmap(_call, calls, self._threads, "steps" if self._progress else None)
        for number, ((key, label, _), result) in enumerate(zip(waiting, done, strict=True), 1):
            results[key].append(result)
            log.info("Step %d of %d: %s.", number, len(waiting), label)
        return results


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    # Linear algebra rounds differently with more threads, and a design would follow it.
    with without_warnings(), threadpool_limits(1):
        return function(*arguments)


def _circuit_row(brief: Brief, candidate: Candidate, role: str) -> Row:
    assert candidate.designed and candidate.outcome
    start = held(candidate.designed.model.network, brief.chemistry.inputs)
    row = {"role": role, "name": candidate.name, "reactions": candidate.reactions}
    return row | {"molecules": candidate.outcome.made, "held": start}


def _compared_row(brief: Brief, candidate: Candidate) -> Row:
    """With few errors, the rate by which it was compared is extrapolated, and has no interval."""
    if candidate.outcome is None:
        return {"role": "unsuited", "name": candidate.name, "note": first_error(candidate.findings)}
    row = counted_row(candidate.outcome.groups)
    if row["errors"] < ENOUGH_ERRORS:
        row = {key: row[key] for key in ("runs", "errors")} | {
            "ber": max(candidate.rate, FLOOR),
            "method": "estimated",
        }
    return row | _circuit_row(brief, candidate, "tried")

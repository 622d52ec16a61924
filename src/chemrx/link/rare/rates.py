"""Rare error rates, from a config to their table."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from chemrx.config import Config
from chemrx.config.rare_jobs import rare_keys
from chemrx.errors import log, without_warnings
from chemrx.link.checks import checked
from chemrx.link.prepared import Link
from chemrx.link.rare.estimation import estimate
from chemrx.link.rare.steady import steady_estimate
from chemrx.link.rare.targets import Target, rare_links, targets
from chemrx.link.rare.verdict import RareEstimate
from chemrx.support.files import file_digest
from chemrx.support.parallel import starmap
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

# The files that `RareRates.save` writes.
FILES = ("rare.csv", "rare_notes.csv", "provenance.json")
LABELS = ["detector", "receptors", "time"]
COLUMNS = [*LABELS, "runs", "ber", "ber_low", "ber_high", "effective_runs"]
COLUMNS += ["method", "counted_bound"]
_OF_A_CELL = ["thresholds", "neglected"]


@dataclass(frozen=True, eq=False)
class RareRates:
    """Error rates from weighted runs, with what they came from."""

    config: Config
    digests: Mapping[str, str]
    """Of the receivers that were simulated."""
    rows: pd.DataFrame
    """The `table`, with a column `note`."""

    @property
    def table(self) -> pd.DataFrame:
        """`detector, receptors, time, runs, ber, ber_low, ber_high, effective_runs, method,
        counted_bound`.

        Where `ber` is NaN, the estimate could not be trusted, and `ber_high` is a bound.
        `counted_bound` is the upper 95% limit from plain runs alone. A read-out adds its
        `thresholds`, and the limit of fast diffusion the share of a variance that is `neglected`.
        """
        return self.rows[[*COLUMNS, *self.rows.columns.intersection(_OF_A_CELL)]]

    @property
    def notes(self) -> pd.DataFrame:
        """`detector, receptors, time, note`: why a row is a bound, or less precise than asked."""
        return self.rows.loc[self.rows["note"] != "", [*LABELS, "note"]]

    def save(self, folder: Path) -> None:
        """Write the tables and their provenance."""
        write_csv(folder / FILES[0], self.table)
        write_csv(folder / FILES[1], self.notes)
        files = {file.name: file_digest(file) for file in self.config.channel.files}
        settings = self.config.only(rare_keys(self.config)).resolved()
        write_provenance(folder / FILES[2], settings, {**self.digests, **files})


def sample_errors(config: Config, kind: type[Link], threads: int, progress: bool) -> RareRates:
    """The error rates that the section `rare` asks for, on links of that `kind`."""
    links = [checked(link) for link in rare_links(config, kind)]
    named = (config.stream if config.rare.stream else config.ber).detectors
    for name in sorted(set(named) - set(links[0].detectors)):
        log.info("The %s detector has no margin to follow, so it is left out.", name)
    wanted = [target for link in links for target in targets(link)]
    return RareRates(config, model_digests(wanted), rare_rows(wanted, threads, progress))


def model_digests(wanted: Sequence[Target]) -> dict[str, str]:
    """By the receivers' names in the provenance."""
    digests = {}
    for target in wanted:
        if count := target.receptors:
            period = f"_{target.time:g}" if target.link.period else ""
            digests[f"receiver_{count}{period}"] = target.link.models[count].digest
    return digests


def rare_rows(wanted: Sequence[Target], threads: int = 1, progress: bool = False) -> pd.DataFrame:
    """The table, with a column `note`. Many rows share the cores, and few take them in turn."""
    # The workers are handed what is designed and trained, so that each does not do it again.
    for target in wanted:
        _ = target.link.counters, target.link.models, target.link.crossings, target.readout
    if len(wanted) >= 2 * threads > 2:
        tasks = [(target, 1, False) for target in wanted]
        results = list(starmap(_estimate, tasks, threads, "rare error rates" if progress else None))
    else:
        results = [_estimate(target, threads, progress) for target in wanted]
    rows = [
        (target.detector, target.receptors, target.time, *astuple(result))
        for target, result in zip(wanted, results, strict=True)
    ]
    for target, result in zip(wanted, results, strict=True):
        if result.note:
            log.warning("%s: %s.", _name(target), result.note)
    table = pd.DataFrame(rows, columns=[*COLUMNS, "note"]).round({"effective_runs": 1})
    return table.join(pd.DataFrame(map(_cell_columns, wanted)))


def _cell_columns(target: Target) -> dict[str, object]:
    columns: dict[str, object] = {}
    if target.readout:
        columns["thresholds"] = " ".join(f"{cut:.10g}" for cut in target.readout.thresholds[0].cuts)
    if target.receptors and target.link.crossings.channel:
        columns["neglected"] = target.link.crossings.neglected
    return columns


def row_name(detector: str, receptors: int, time: float) -> str:
    """In a message."""
    counted = [f"{receptors} receptor{'s' * (receptors > 1)}"] if receptors else []
    return ", ".join([detector, *counted, f"{time:g} s"])


def _name(target: Target) -> str:
    return row_name(target.detector, target.receptors, target.time)


def _estimate(target: Target, threads: int, progress: bool) -> RareEstimate:
    shown = tqdm(desc=_name(target), unit=" runs", leave=False, disable=None if progress else True)

    def report(runs: int, stage: str) -> None:
        shown.n = runs
        shown.set_postfix_str(stage)

    with without_warnings(), shown:
        if target.link.period:
            return steady_estimate(target, threads, report)
        return estimate(target.problem(), threads, report)

"""A finished design."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from chemrx.assessment.request import KEYS, RECORD, REPORT, TABLES
from chemrx.assessment.robustness import OFF
from chemrx.assessment.scoring import TOLD, receptors_of
from chemrx.assessment.setting import LENGTH
from chemrx.assessment.writing import usage
from chemrx.circuit.audit import Entry, excesses
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.sbml import Model
from chemrx.support.files import file_digest, write_text
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv


@dataclass(frozen=True, eq=False)
class Design:
    """The receiver that was kept, and what is known of it. All error rates are simulated."""

    config: Config
    brief: Brief
    model: Model
    antimony: str
    sbml: str
    table: pd.DataFrame
    """`role, name, reactions, molecules, held, runs, errors, ber, ber_low, ber_high, method, note`.

    The first row is the `chosen` circuit. Each `detector` that is not chemical follows, the lowest
    rate first, then each `limit`, and then each circuit that was `tried` or is `unsuited`.
    """
    constants: pd.DataFrame
    """Each constant, any bounds and remark, and the error rate if it is 20% less or more."""
    spread: pd.DataFrame
    """The error rate in each channel of `receiver.spread`."""
    samples: pd.DataFrame
    """`run, period, sent, time`, and the inputs and outputs of a few runs."""
    warnings: tuple[str, ...]
    files: Mapping[str, str]
    """The text of each file that states the circuit, by name."""
    description: str
    """How the circuit works."""
    link: Mapping[str, str]
    """Each part of the link in words, by its heading."""
    chemistry: pd.DataFrame
    """`name, kind, value, unit, limit, within`: each reaction and species, in molar units."""
    spending: pd.DataFrame
    """The error rate against the molecules made, for this design and for quick ones of its kind."""
    relaxed: pd.DataFrame
    """For each limit of chemistry: the error rate if it were ten times looser, and the `gain`."""

    @property
    def verdict(self) -> str:
        """Whether chemistry can carry the circuit out, and what it exceeds or what binds it."""
        place = f"in {self.brief.chemistry.volume:.3g} fL"
        beyond = "; ".join(
            excesses([Entry(*row) for row in self.chemistry.itertuples(index=False)])
        )
        if not self.config.chemistry:
            found = (
                f"it exceeds the default limits: {beyond}"
                if beyond
                else "it exceeds none of the default limits"
            )
            return f"Idealised: no chemistry section limits this design. Reacting {place}, {found}."
        if beyond:
            return f"Past the limits of chemistry {place}: {beyond}."
        gains = [
            f"chemistry.{r.limit} would divide the errors by {r.gain:.2g}"
            for r in self.relaxed.sort_values("gain", ascending=False).itertuples()
            if r.gain > 1
        ]
        binds = (
            f" Relaxed tenfold, {', and '.join(gains)}."
            if gains
            else " No limit binds: relaxing one tenfold gains nothing that the runs show."
        )
        return f"Within the limits of chemistry {place}." + binds * bool(
            (self.relaxed["gain"].notna().all() and len(self.relaxed)) or gains
        )

    @property
    def summary(self) -> str:
        """The result in a few lines."""
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        from chemrx.report.design import limit_text, rate_text

        own, *others = self.table.itertuples()
        yield (
            f"Kept: {own.name}, with {own.reactions:.0f} reactions. It makes {own.molecules:,.0f} "
            f"molecules a symbol, and starts with {own.held:,.0f}."
        )
        yield self.verdict
        yield f"Error rate (simulated): {rate_text(own)}"
        if LENGTH in self.link:
            yield f"It is {self.link[LENGTH]}."
        if delay := self.brief.link.delay:
            yield f"Each window starts after a delay of {delay:g} s from its symbol's release."
        yield from (
            f"Limit, by the {r.name}: {limit_text(r, own)}" for r in others if r.role == "limit"
        )
        for row in others:
            if row.role == "detector":
                told = f" and is {TOLD}" * (row.note == TOLD)
                yield f"Detector {row.name}, which is not chemical{told}: {rate_text(row)}"
        if len(self.spread):
            worst = max(self.spread.itertuples(), key=lambda row: row.ber)
            if worst.ber:
                yield f"Worst of the spread, at {worst.channel}: {rate_text(worst)}"

    def save(self, folder: str | Path) -> None:
        """Write the receiver, the tables, the report and their provenance."""
        for name, text in self.files.items():
            write_text(Path(folder, name), text)
        for name, field in TABLES.items():
            write_csv(Path(folder, name), getattr(self, field))
        digests = {"receiver": self.model.digest}
        digests |= {file.name: file_digest(file) for file in self.config.channel.files}
        write_provenance(Path(folder, RECORD), self.config.only(KEYS).resolved(), digests)
        with tempfile.TemporaryDirectory() as scratch:
            self._report(Path(folder, REPORT), Path(scratch))

    def _report(self, path: Path, scratch: Path) -> None:
        from chemrx.plots.design import plot_samples, plot_sensitivities, plot_spending
        from chemrx.plots.diagram import draw_diagram
        from chemrx.report.design import write_design_report

        stream = self.brief.stream
        draw_diagram([scratch / "diagram.png"], self.model.network)
        plot_samples([scratch / "samples.png"], self.samples, bool(stream))
        plot_spending([scratch / "spending.png"], self.spending, self.table)
        if self.config.design.sensitivities:
            plot_sensitivities(
                [scratch / "sensitivities.png"], self.constants, self.table.iloc[0], OFF
            )
        write_design_report(
            path,
            {file.stem: file for file in scratch.iterdir()},
            {field: getattr(self, field) for field in TABLES.values() if field != "samples"},
            design=self,
            usage=usage(self.brief, self.model),
            receptors=receptors_of(self.brief, self.model),
            told=stream and (stream.clock == "own" or stream.jitter),
            off=OFF,
        )

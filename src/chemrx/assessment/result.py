"""A finished design."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from chemrx.assessment.request import FILES, KEYS
from chemrx.assessment.robustness import OFF
from chemrx.assessment.writing import usage
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR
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

    The first row is the `chosen` circuit. Each `detector` that is not chemical follows, the best
    first, and then each circuit that was `tried` or is `unsuited`.
    """
    constants: pd.DataFrame
    """Each constant, any bounds and remark, and the error rate if it is 20% less or more."""
    spread: pd.DataFrame
    """The error rate in each channel of `receiver.spread`."""
    samples: pd.DataFrame
    """`run, period, sent, time`, and the inputs and outputs of a few runs."""
    warnings: tuple[str, ...]
    description: str = ""
    """How the circuit works."""

    @property
    def summary(self) -> str:
        """The result in a few lines."""
        from chemrx.report.design import rate_text

        own, *others = self.table.itertuples()
        lines = [
            f"Kept: {own.name}, with {own.reactions:.0f} reactions. It makes {own.molecules:,.0f} "
            f"molecules a symbol, and starts with {own.held:,.0f}.",
            f"Error rate (simulated): {rate_text(own)}",
        ]
        lines += [
            f"Best detector that is not chemical, {row.name}: {rate_text(row)}"
            for row in others[:1]
            if row.role == "detector"
        ]
        if len(self.spread):
            worst = self.spread.loc[self.spread["ber"].idxmax()]
            lines.append(f"Worst of the spread, at {worst.channel}: about {worst.ber:.2g}")
        return "\n".join(lines)

    def save(self, folder: str | Path) -> None:
        """Write the receiver, the tables, the report and their provenance."""
        from chemrx.plots.design import plot_samples, plot_sensitivities
        from chemrx.plots.diagram import draw_diagram
        from chemrx.report.design import write_design_report

        antimony, sbml, table, report, constants, spread, samples, record = (
            Path(folder, name) for name in FILES
        )
        stream = self.config.stream
        write_text(antimony, self.antimony)
        write_text(sbml, self.sbml)
        tables = {table: self.table, constants: self.constants, spread: self.spread}
        for path, rows in (tables | {samples: self.samples}).items():
            write_csv(path, rows)
        digests = {"receiver": self.model.digest}
        digests |= {file.name: file_digest(file) for file in self.config.channel.files}
        write_provenance(record, self.config.only(KEYS).resolved(), digests)
        with tempfile.TemporaryDirectory() as scratch:
            figures = {n: Path(scratch, f"{n}.png") for n in ("diagram", "samples")}
            draw_diagram([figures["diagram"]], self.model.network)
            plot_samples([figures["samples"]], self.samples, bool(self.brief.period))
            if self.config.design.sensitivities:
                figures["sensitivities"] = Path(scratch, "sensitivities.png")
                plot_sensitivities([figures["sensitivities"]], self.constants, OFF)
            write_design_report(
                report,
                figures,
                {"circuits": self.table, "constants": self.constants, "spread": self.spread},
                link=str(self.brief),
                description=self.description,
                usage=usage(self.brief, self.model),
                receptors=self.brief.receptors,
                told=self.brief.period and (stream.clock == "own" or stream.jitter),
                rule=self.config.design,
                seed=self.config.seed,
                warnings=self.warnings,
                off=OFF,
                floor=FLOOR,
                enough_errors=ENOUGH_ERRORS,
            )

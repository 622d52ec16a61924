"""A decoded recording."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from chemrx.config import Config
from chemrx.detection.base import Counts
from chemrx.link.stream.message import arrived
from chemrx.recording.circuit import Circuit
from chemrx.recording.request import FILES, KEYS
from chemrx.recording.response import Response
from chemrx.recording.tracking import Tracker
from chemrx.sbml import Model
from chemrx.support.files import file_digest, write_text
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

TIE = -1
"""The decision of a circuit whose outputs are equal."""


@dataclass(frozen=True, eq=False)
class Decoding:
    """What each detector made of a recording. The circuit's run is simulated."""

    config: Config
    path: Path
    quantity: str
    """The heading of the readings, if they have one."""
    pilot: int
    """The symbols of the pilot."""
    tracker: Tracker
    circuit: Circuit
    estimate: Response
    sent: Counts
    """The symbols that are known to have been sent, if any."""
    table: pd.DataFrame
    """`symbol, time, threshold, equaliser, sequence, circuit`: each number, start and decision."""
    errors: pd.DataFrame
    """`detector, symbols, errors, ser, ser_low, ser_high`, after the pilot, with known bits."""
    files: Mapping[str, str]
    """The text of each file that states the circuit, by name."""
    warnings: tuple[str, ...]

    @property
    def response(self) -> pd.DataFrame:
        """`time, reading`: the impulse response, which `channel.response` takes."""
        return self.estimate.table

    @property
    def model(self) -> Model:
        """The circuit, with the events of its clock."""
        return self.circuit.model

    @property
    def origin(self) -> str:
        """Whether the signal is `measured` or `simulated`."""
        return "simulated" if self.config.recording.simulated else "measured"

    @property
    def facts(self) -> dict[str, str]:
        """What was found in the recording, in words, by heading."""
        tracker, count, stated = self.tracker, len(self.table), self.config.stream.periods[0]
        places, times = np.linspace(0, count, 200), tracker.signal.times
        first, last = tracker.times(places[[0, -1]])
        baseline, gain, period = (
            tracker.baseline(places),
            tracker.gain(places),
            (last - first) / count,
        )
        way = "raises" if tracker.range > 0 else "lowers"
        span, off = f"from {times[0]:.6g} to {times[-1]:.6g} s", period / stated - 1
        molecules = float(f"{self.estimate.molecules:.2g}")
        return {
            "Recording": f"{times.size:,} {self.origin} samples, {span}",
            "Pilot": f"{self.pilot} symbols from {first:.6g} s. A symbol {way} the reading",
            "Clock": f"{count:,} symbols, {period:.5g} s apart by the logger ({off:+.2%})",
            "Baseline": f"between {baseline.min():.4g} and {baseline.max():.4g}",
            "Gain": f"between {gain.min():.2f} and {gain.max():.2f} times the pilot's",
            "Noise": f"roughly that of counting {molecules:,.0f} molecules a release",
        }

    @property
    def summary(self) -> str:
        """The result in a few lines."""
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        facts, errors = self.facts, self.errors.set_index("detector")
        yield from (f"{name}: {facts[name]}." for name in ("Recording", "Pilot", "Clock"))
        for name in self.table.columns[2:]:
            if len(errors):
                row = errors.loc[name]
                said = f"{row.errors:,.0f} of {row.symbols:,.0f} symbols wrong after the pilot"
            else:
                differ = (self.table[name] != self.table["sequence"])[self.pilot :]
                said = f"differs from sequence in {differ.sum():,} of {differ.size:,} symbols"
                said = "decided every symbol" if name == "sequence" else said
            yield f"  {name:<10} {said}{' (a simulated run)' * (name == 'circuit')}"
        if self.config.stream.text:
            payload = self.table["sequence"][self.pilot :].tolist()
            yield f"The text by sequence: {arrived(self.config, payload)}"

    def save(self, folder: str | Path) -> None:
        """Write the tables, the circuit with its input, the report and their provenance."""
        decoded, errors, response, _, _, steps, report, record = (Path(folder, n) for n in FILES)
        for path, table in (
            (decoded, self.table),
            (errors, self.errors),
            (response, self.response),
        ):
            write_csv(path, table)
        write_csv(steps, self.circuit.feed.table(len(self.table)))
        for name, text in self.files.items():
            write_text(Path(folder, name), text)
        digests = {"receiver": self.model.digest, self.path.name: file_digest(self.path)}
        write_provenance(record, self.config.only(KEYS).resolved(), digests)
        with tempfile.TemporaryDirectory() as scratch:
            self._report(report, Path(scratch))

    def _report(self, path: Path, scratch: Path) -> None:
        from chemrx.plots import recording as plots
        from chemrx.plots.diagram import draw_diagram
        from chemrx.report.page import embedded, templates

        tracker, estimate = self.tracker, self.estimate
        label = f"{self.quantity or 'Reading'} ({self.origin})"
        shown = self.table[: plots.MOST_SYMBOLS]
        places = np.linspace(-4, len(shown) + 2, 20 * len(shown))
        edges = tracker.times(places)
        course = {"time": edges[1:] / 2 + edges[:-1] / 2, "reading": tracker.signal.means(edges)}
        course["baseline"] = tracker.baseline(places[1:])
        signal = pd.DataFrame(course)
        plots.plot_signal([scratch / "signal.png"], signal, shown, self.sent, self.pilot, label)
        plots.plot_response([scratch / "response.png"], self.response, estimate.lead, label)
        symbols = tracker.decided[1 : len(estimate.folded) + 1]
        plots.plot_eyes([scratch / "eyes.png"], estimate.folded, estimate.cleared, symbols, label)
        draw_diagram([scratch / "diagram.png"], self.model.network)
        images = {file.stem: embedded(file) for file in scratch.iterdir()}
        page = templates().get_template("decode.html")
        known = {"errors": list(self.errors.itertuples()), "shown": len(shown)}
        write_text(path, page.render(decoding=self, images=images, **known))

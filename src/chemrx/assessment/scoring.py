"""The error rate of a written receiver, or of a detector that is not chemical.

It comes from the experiments of `chemrx ber`, `stream` and `rare`, whose seeds no design sees.
"""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from chemrx.assessment.request import STREAM_SYMBOLS
from chemrx.circuit.cell import has_receptor_count, is_cell, read_id
from chemrx.circuit.variability import ALL, Variability, shares_of
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.design.trials import Trials
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR
from chemrx.errors import Finding
from chemrx.experiments import error_rates, rare_error_rates, stream_rates
from chemrx.sbml import Model
from chemrx.support.files import write_text
from chemrx.support.gathering import gathering

Row = dict[str, Any]
COUNTED, SAMPLED, BOUNDED = "counted", "rare sampling", "bounded by rare sampling"
TOLD = "told the gain"
RATE = ("runs", "errors", "ber", "ber_low", "ber_high", "method")
# Seconds of `Trials.cost`, and the fewest and most runs of each symbol: to count single symbols,
# to count a stream, and to sample rare errors.
_SINGLE, _STREAM, _RARE = (8.0, 500, 100_000), (25.0, 10_000, 10**8), (20.0, 10_000, 50_000)
# With fewer runs than this, a design is a quick look.
_QUICK = 1000
# A shorter stream is a packet, whose error rate may be far from the steady one.
_SHORTEST_STEADY = 1000
_STEADY = "the rate of a stream that has gone on for ever"
_PRECISION, _LONGER = 0.25, 2.5


class Scorer:
    """Scores circuits and detectors with the runs that one circuit's cost allows."""

    def __init__(self, brief: Brief, model: Model, remembers: bool = False) -> None:
        """The errors of a circuit that `remembers` many symbols are only counted."""
        self.remembers = remembers
        self.brief = brief = brief.as_given()
        trials, stream = Trials(brief, model), brief.stream
        runs = trials.affordable(*_STREAM if stream else _SINGLE)
        self.runs = brief.config.design.runs or (
            min(max(stream.length, STREAM_SYMBOLS), brief.symbols * runs) if stream else runs
        )
        if stream and brief.effort < 1:
            self.runs = min(self.runs, brief.symbols * runs)
        self.length = min(brief.length, self.runs)
        """The symbols of each stream that is scored."""
        self._rare_runs = brief.symbols * trials.affordable(*_RARE)

    @property
    def samples_rare_errors(self) -> bool:
        """In a stream, rare sampling gives the steady rate of bits, at even periods."""
        brief, stream = self.brief, self.brief.stream
        plain = not stream or (brief.symbols == 2 and not stream.jitter and not brief.own_clock)
        plain &= not (brief.config.channel.fades or (stream and stream.length < _SHORTEST_STEADY))
        return plain and (brief.config.design.runs or _QUICK) >= _QUICK

    def circuit(self, model: Model, antimony: str | None = None, counted: Row | None = None) -> Row:
        """The row of a circuit, from its `antimony` file if given. It may be `counted` already."""
        name = "reset" if self.brief.period else "molecular"
        with self._written(model, antimony, chemical=True) as config:
            counted = counted or self._counted(config, [name])[0]
            counted = counted | {"name": name}
            return counted if self.remembers else self._refined(config, counted)

    def detectors(self, names: Sequence[str], receptors: Model, samples: int) -> list[Row]:
        """A row for each detector. Those that watch receptors get the model `receptors`."""
        found: list[Finding] = []
        with gathering(found), self._written(receptors, None, chemical=False) as config:
            config = config.updated({"detection": {"threshold": None, "samples": samples}})
            if DETECTORS[names[0]].counts:
                config = config.updated({"stream": {"jitter": 0, "clock": "supplied"}})
            return [
                self._refined(config, row) | {"role": "detector"} | _told(config, row["name"])
                for row in self._counted(config, names)
            ]
        return [{"role": "unsuited", "name": name, "note": found[-1].problem} for name in names]

    @contextmanager
    def _written(self, model: Model, antimony: str | None, chemical: bool) -> Iterator[Config]:
        brief, values = self.brief, self.brief.config.resolved()
        varied = Variability(model, shares := shares_of(brief.config), brief.chemistry.inputs).names
        with tempfile.TemporaryDirectory() as scratch:
            write_text(
                file := Path(scratch, "receiver.ant" if antimony else "receiver.xml"),
                antimony or model.sbml,
            )
            values["receiver"] = {
                "model": file,
                "design": "none",
                "receptors": receptors_of(brief, model),
            }
            values["receiver"]["volume"] = brief.config.receiver.volume
            if chemical:
                values["receiver"] |= _cell_keys(brief.config, own_names=bool(antimony))
                known = (
                    n
                    for n in shares
                    if n in (ALL, *varied) or (not shares[n] and n in model.network.values)
                )
                values["receiver"]["variability"] = {name: shares[name] for name in known}
            values["ber"]["runs"], packets = self.runs, math.ceil(self.runs / self.length)
            values["stream"] |= {"length": self.length, "packets": packets}
            yield Config.from_values(
                values | {"chemistry": None}, brief.config.folder, derived=True
            )

    def _counted(self, config: Config, names: Sequence[str]) -> list[Row]:
        """In a stream the rate is that of symbols."""
        if self.brief.period:
            table = stream_rates(config.updated({"stream.detectors": names})).table
            columns = ("symbols", "symbol_errors", "ser", "ser_low", "ser_high")
        else:
            table, columns = (
                error_rates(config.updated({"ber.detectors": names})).table.query("time > 0"),
                RATE[:5],
            )
        table = table[["detector", *columns]].set_axis(["name", *RATE[:5]], axis=1)
        return list(table.assign(method=COUNTED).to_dict("records"))

    def _refined(self, config: Config, row: Row) -> Row:
        """A counted row with few errors, after a longer count or else after rare sampling."""
        if row["errors"] >= ENOUGH_ERRORS or not self.samples_rare_errors:
            return row
        # Rare sampling costs more with each symbol, so a larger alphabet counts for longer.
        stream, found = bool(self.brief.period), list[Finding]()
        wanted = 1.5 * ENOUGH_ERRORS * row["runs"] / max(row["errors"], 1e-9)
        # A stream's runs are those of all symbols together.
        wanted /= 1 if stream else self.brief.symbols
        if wanted <= _LONGER * self.brief.symbols * self.runs:
            key, unit = ("stream.packets", self.length) if stream else ("ber.runs", 1)
            longer = config.updated({key: math.ceil(wanted / unit)})
            return row | self._counted(longer, [row["name"]])[0]
        rare: Row = {
            "precision": _PRECISION,
            "runs": self._rare_runs,
            "floor": FLOOR,
            "stream": stream,
        }
        rare |= {"times": None if stream else [config.ber.until]}
        detectors = {f"{'stream' if stream else 'ber'}.detectors": row["name"]}
        with gathering(found):
            (own,) = rare_error_rates(config.updated({"rare": rare} | detectors)).rows.to_dict(
                "records"
            )
            if math.isfinite(own["ber"]):
                figures = {key: own[key] for key in ("runs", "ber", "ber_low", "ber_high", "note")}
                if stream:
                    figures["note"] = "; ".join(filter(None, [_STEADY, figures["note"]]))
                return row | figures | {"errors": math.nan, "method": SAMPLED}
            if not row["errors"] and own["ber_high"] < row["ber_high"]:
                return row | {"ber_high": own["ber_high"], "method": BOUNDED, "note": own["note"]}
            return row | {"note": own["note"]}
        return row | {"note": found[-1].problem}


def _told(config: Config, name: str) -> Row:
    return {"note": TOLD} if config.channel.fades and DETECTORS[name].told_gain else {}


def _cell_keys(config: Config, own_names: bool) -> Row:
    """What a cell needs of the section `receiver`, for a file with its `own_names` or chemrx's."""
    names, readout = config.receiver.names, config.receiver.readout
    if own_names or not readout:
        return {"readout": readout, "names": names if own_names and is_cell(config) else {}}
    return {"readout": readout.replace(readout.strip("[]"), read_id(config))}


def receptors_of(brief: Brief, model: Model) -> int:
    """The value of `receiver.receptors` with which a written receiver is simulated."""
    return brief.receptors if has_receptor_count(brief.config, model) else 1


def rank(row: Row) -> float:
    """No error in a count does not show a rate to be lower than one that was measured."""
    return float(row["ber"] or row["ber_high"])

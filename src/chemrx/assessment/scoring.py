"""The error rates of a written receiver and of the detectors that are not chemical.

They come from the experiments of `chemrx ber` and `chemrx stream`, whose seeds no design sees.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR
from chemrx.errors import Finding
from chemrx.experiments import error_rates, rare_error_rates, stream_rates
from chemrx.sbml import Model
from chemrx.support.gathering import gathering

Row = dict[str, Any]
COUNTED, BOUNDED = "counted", "bounded by rare sampling"
# With fewer runs than this, a design is a quick look.
_QUICK = 1000
_PRECISION, _RARE_RIVALS = 0.3, 3
# Samples of a counting detector, where the config leaves it with one.
_SAMPLES = 20


def as_written(brief: Brief, file: Path, runs: int) -> Config:
    """The config that simulates a written receiver, for so many runs of each symbol."""
    values = brief.config.resolved()
    values["receiver"] = {"model": file, "design": "none", "receptors": brief.receptors}
    values["ber"]["runs"] = values["stream"]["length"] = runs
    samples = brief.config.detection.samples
    values["detection"] |= {"threshold": None, "samples": samples if samples > 1 else _SAMPLES}
    return Config.from_values(values, brief.config.folder, derived=True)


def circuit_detector(brief: Brief) -> str:
    """The name under which the circuit is scored."""
    return "reset" if brief.period else "molecular"


def rivals(brief: Brief, model: Model) -> list[tuple[str, ...]]:
    """The detectors that are not chemical and that apply, in groups that share their runs."""
    config, name = brief.config, "feedback" if brief.period else "map"
    found = [
        *DETECTORS[name].refusals(config),
        *DETECTORS[name].findings(model, config.symbols.count),
    ]
    # Receptors learn little from a count that only grows, or that the circuit uses up.
    holds = brief.channel.parts[0].medium.holds
    watching = [] if holds or any(f.severity == "error" for f in found) else [(name,)]
    return [("threshold", "weighted_sum"), *[("sequence",)] * bool(brief.period), *watching]


def too_rare(brief: Brief, rows: Sequence[Row]) -> list[Row]:
    """Of the circuit's row and then the detectors', best first: those that rare sampling takes."""
    config, stream = brief.config, brief.config.stream
    # In a stream it gives the rate of bits, at even periods.
    plain = config.symbols.count == 2 and not stream.jitter and stream.clock != "own"
    if (brief.period and not plain) or (config.design.runs or _QUICK) < _QUICK:
        return []
    return [row for row in rows[: 1 + _RARE_RIVALS] if row["errors"] < ENOUGH_ERRORS]


def sampled(config: Config, stream: bool, row: Row, runs: int) -> Row:
    """A counted row after rare sampling. If that cannot be trusted, it may still give a bound."""
    rare: Row = {"precision": _PRECISION, "runs": runs, "floor": FLOOR, "stream": stream}
    rare |= {"times": None if stream else [config.ber.until]}
    detectors = {f"{'stream' if stream else 'ber'}.detectors": row["detector"]}
    found: list[Finding] = []
    with gathering(found):
        result = rare_error_rates(config.updated({"rare": rare} | detectors))
        (own,) = result.rows.to_dict("records")
        if math.isfinite(own["ber"]):
            figures = {key: own[key] for key in ("runs", "ber", "ber_low", "ber_high", "note")}
            return row | figures | {"errors": math.nan, "method": "rare sampling"}
        if not row["errors"] and own["ber_high"] < row["ber_high"]:
            return row | {"ber_high": own["ber_high"], "method": BOUNDED, "note": own["note"]}
        return row | {"note": own["note"]}
    return row | {"note": found[-1].problem}


def scored(
    config: Config, stream: bool, detectors: Sequence[str]
) -> tuple[list[Row], list[Finding]]:
    """A row for each detector, or else the reason. In a stream the rate is that of symbols."""
    found: list[Finding] = []
    with gathering(found):
        if stream:
            if DETECTORS[detectors[0]].counts:
                config = config.updated({"stream": {"jitter": 0, "clock": "supplied"}})
            table = stream_rates(config.updated({"stream.detectors": detectors})).table
            names = {"symbols": "runs", "symbol_errors": "errors"}
            names |= {f"ser{end}": f"ber{end}" for end in ("", "_low", "_high")}
            table = table[["detector", *names]].rename(columns=names)
        else:
            table = error_rates(config.updated({"ber.detectors": detectors})).table
            table = table[table["time"] > 0]
        columns = ["detector", "runs", "errors", "ber", "ber_low", "ber_high"]
        return table[columns].assign(method=COUNTED).to_dict("records"), found
    return [], found

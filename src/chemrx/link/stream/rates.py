"""The stream experiment, from a config to its tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from chemrx.channel import prepare_channel
from chemrx.channel.timing import memory
from chemrx.circuit.clocked import KEYS, stream_receiver
from chemrx.circuit.contract import INPUT
from chemrx.config import Config
from chemrx.detection.receptors import receptor_findings
from chemrx.engines import engine_findings
from chemrx.errors import enforce, without_warnings
from chemrx.link.gray import gray_labels, wrong_bits
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import arrived, given_symbols, random_symbols
from chemrx.link.stream.simulation import decisions
from chemrx.sbml import Model
from chemrx.support.parallel import starmap
from chemrx.support.provenance import write_provenance
from chemrx.support.seeds import derive_seed
from chemrx.support.tables import write_csv

FILES = ("stream.csv", "messages.csv", "parameters.csv", "provenance.json")
_LABELS = ["detector", "receptors", "period"]
# A burst is taken to last while more than this share of a symbol's effect is still to come.
_REMEMBERED = 0.05


@dataclass(frozen=True, eq=False)
class StreamRates:
    """The simulated error rates of streams, with what they came from."""

    config: Config
    models: Mapping[tuple[int, float], Model]
    """The receiver for each receptor count and period."""
    table: pd.DataFrame
    """`detector, receptors, period, bit_rate`, then the symbol and the bit error rates."""
    messages: pd.DataFrame
    """`detector, receptors, period, received`, if bits or a text were given."""

    @property
    def parameters(self) -> pd.DataFrame:
        """`receptors, period, parameter, value`: the constants as they were simulated."""
        rows = [
            (*key, name, value)
            for key, model in self.models.items()
            for name, value in model.network.initial.items()
            if name not in model.network.amounts
        ]
        return pd.DataFrame(rows, columns=["receptors", "period", "parameter", "value"])

    def save(self, folder: Path) -> None:
        """Write the tables and their provenance."""
        *names, record = FILES
        for name, table in zip(names, (self.table, self.messages, self.parameters), strict=True):
            write_csv(folder / name, table)
        digests = {
            f"receiver_{m}_{period:g}": model.digest for (m, period), model in self.models.items()
        }
        write_provenance(folder / record, self.config.only(KEYS).resolved(), digests)


def stream_rates(config: Config, threads: int = 1, progress: bool = False) -> StreamRates:
    """Send one stream for each receptor count and period. No result depends on `threads`."""
    given, stream = given_symbols(config), config.stream
    keys = [(m, period) for m in config.receiver.receptors for period in stream.periods]
    models = {key: stream_receiver(config, *key, clock=False) for key in keys}
    for model in models.values():
        watched = receptor_findings(model, "the feedback detector in stream.detectors")
        found = engine_findings(model, stream.engine, "ssa", INPUT)
        enforce([*found, *(watched if "feedback" in stream.detectors else ())])
    alone = threads == 1 or len(keys) == 1
    tasks = [(config, models[key], *key, given, progress and alone) for key in keys]
    label = "streams" if progress and not alone else None
    rows = pd.DataFrame([row for part in starmap(_rows, tasks, threads, label) for row in part])
    messages = rows[[*_LABELS, "received"]].dropna()
    return StreamRates(config, models, rows.drop(columns="received"), messages)


def _rows(
    config: Config,
    model: Model,
    receptors: int,
    period: float,
    given: list[int] | None,
    progress: bool,
) -> list[dict[str, Any]]:
    count, detectors = config.symbols.count, list[str](config.stream.detectors)
    length = len(given) if given else config.stream.length
    symbols = given or random_symbols(count, length, derive_seed(config.seed, "stream symbols"))
    seed = derive_seed(config.seed, "stream", config.stream.engine, receptors, repr(period))
    labels = gray_labels(config.symbols)
    costs, width = wrong_bits(labels), len(labels[0])
    errors = {name: (BatchedErrors(length), BatchedErrors(length)) for name in detectors}
    kept: dict[str, list[int]] = {name: [] for name in detectors}
    with without_warnings():
        channel = prepare_channel(config.channel, length * period)
        steps = decisions(config, model, channel, period, symbols, seed)
        shown = tqdm(steps, "symbols", length, leave=False, disable=None if progress else True)
        for index, (sent, decided) in enumerate(shown):
            for name, symbol in decided.items():
                if symbol != sent:
                    errors[name][0].add(index, 1)
                    errors[name][1].add(index, costs[sent, symbol] / width)
                if given:
                    kept[name].append(symbol)
    burst, rows = math.ceil(memory(channel, _REMEMBERED) / period), []
    for name, (wrong, bits) in errors.items():
        row = dict(zip(_LABELS, (name, receptors, period), strict=True))
        row |= {"bit_rate": math.log2(count) / period, "symbols": length}
        row |= {"symbol_errors": round(wrong.total), "ser": wrong.total / length}
        row |= zip(("ser_low", "ser_high"), wrong.interval(burst), strict=True)
        row |= {"bits": width * length, "errors": round(width * bits.total)}
        row |= {"ber": bits.total / length}
        row |= zip(("ber_low", "ber_high"), bits.interval(burst), strict=True)
        rows.append(row | {"received": arrived(config, kept[name]) if given else None})
    return rows

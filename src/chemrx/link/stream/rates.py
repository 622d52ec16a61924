"""The stream experiment, from a config to its tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from chemrx.channel.timing import memory, random_symbols
from chemrx.config import Config
from chemrx.errors import without_warnings
from chemrx.link.checks import checked
from chemrx.link.gray import gray_labels, wrong_bits
from chemrx.link.prepared import Link, constants_table
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import arrived, given_symbols, stream_length
from chemrx.link.stream.simulation import decisions
from chemrx.sbml import Model
from chemrx.support.parallel import starmap
from chemrx.support.provenance import write_provenance
from chemrx.support.seeds import derive_seed
from chemrx.support.tables import write_csv

# The config that a stream depends on, and the files that `StreamRates.save` writes.
KEYS = ("format", "seed", "channel", "symbols", "receiver", "stream")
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
        return constants_table(self.models, "receptors", "period")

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
    links = {period: checked(Link(config, period)) for period in config.stream.periods}
    keys = [(m, period) for m in config.receiver.receptors for period in links]
    models = {(m, period): links[period].models[m] for m, period in keys}
    alone = threads == 1 or len(keys) == 1
    tasks = [(links[period], m, period, progress and alone) for m, period in keys]
    label = "streams" if progress and not alone else None
    rows = pd.DataFrame([row for part in starmap(_rows, tasks, threads, label) for row in part])
    messages = rows[[*_LABELS, "received"]].dropna()
    return StreamRates(config, models, rows.drop(columns="received"), messages)


def _rows(link: Link, receptors: int, period: float, progress: bool) -> list[dict[str, Any]]:
    config, count, detectors = link.config, len(link.emissions), link.detectors
    given, length = given_symbols(config), stream_length(config)
    symbols = given or random_symbols(count, length, derive_seed(config.seed, "stream symbols"))
    seed = derive_seed(config.seed, "stream", link.engine, receptors, repr(period))
    labels = gray_labels(config.symbols)
    costs, width = wrong_bits(labels), len(labels[0])
    errors = {name: (BatchedErrors(length), BatchedErrors(length)) for name in detectors}
    kept: dict[str, list[int]] = {name: [] for name in detectors}
    shown, first = tqdm(None, "symbols", length, leave=False, disable=None if progress else True), 0
    with without_warnings(), shown:
        for sent, decided in decisions(link, receptors, iter(symbols), seed):
            for name, chosen in decided.items():
                errors[name][0].add(first, chosen != sent)
                errors[name][1].add(first, costs[sent, chosen] / width)
                kept[name] += chosen.tolist() if given else []
            first += sent.size
            shown.update(sent.size)
        burst, rows = math.ceil(memory(link.channel, _REMEMBERED) / period), []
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

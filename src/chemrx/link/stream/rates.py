"""The stream experiment, from a config to its tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from chemrx.channel.timing import memory
from chemrx.config import Config
from chemrx.config.root import LINK_KEYS
from chemrx.detection.counting.expectation import lasting
from chemrx.detection.counting.observer import Observer
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import log, without_warnings
from chemrx.link.gray import gray_labels, wrong_bits
from chemrx.link.prepared import NO_CIRCUIT, Link, constants_table, learned_rows
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import arrived, given_symbols, packets, stream_length
from chemrx.link.stream.simulation import decisions
from chemrx.sbml import Model
from chemrx.support.files import file_digest
from chemrx.support.parallel import starmap
from chemrx.support.provenance import write_provenance
from chemrx.support.seeds import derive_seed
from chemrx.support.tables import write_csv

# The config that a stream depends on, and the files that `StreamRates.save` writes.
KEYS = ("format", *LINK_KEYS, "detection", "stream")
FILES = ("stream.csv", "messages.csv", "parameters.csv", "learned.csv", "provenance.json")
_LABELS = ["detector", "receptors", "period"]
# A burst is taken to last while more than this share of a symbol's effect is still to come.
_REMEMBERED = 0.05
_ONE_RECEIVER = (
    "receiver.variability: a stream meets one receiver, which is drawn from the seed. Its error "
    "rates and their intervals hold for that receiver alone, and the mean over receivers may be "
    "far higher. Each of stream.packets meets another receiver."
)


@dataclass(frozen=True, eq=False)
class StreamRates:
    """The simulated error rates of streams, with what they came from."""

    config: Config
    models: Mapping[tuple[int, float], Model]
    """The receiver for each receptor count and period."""
    table: pd.DataFrame
    """`detector, receptors, period, bit_rate`, the symbol and bit error rates, and any `theory`.

    Then come the `length` of a packet, the `delay` waited, and whether the detector is `told_gain`.
    """
    messages: pd.DataFrame
    """`detector, receptors, period, received`, if bits or a text were given."""
    learned: pd.DataFrame
    """`detector, period, name, value`: the counting detectors' thresholds and weights."""

    @property
    def parameters(self) -> pd.DataFrame:
        """`receptors, period, parameter, value`: the constants as they were simulated."""
        return constants_table(self.models, "receptors", "period")

    def save(self, folder: Path) -> None:
        """Write the tables and their provenance."""
        *names, record = FILES
        tables = (self.table, self.messages, self.parameters, self.learned)
        for name, table in zip(names, tables, strict=True):
            write_csv(folder / name, table)
        digests = {
            f"receiver_{m}_{period:g}": model.digest for (m, period), model in self.models.items()
        }
        digests |= {file.name: file_digest(file) for file in self.config.channel.files}
        write_provenance(folder / record, self.config.only(KEYS).resolved(), digests)


def send_streams(each: Sequence[Link], threads: int = 1, progress: bool = False) -> StreamRates:
    """Send a stream for each receptor count of some checked links, which differ in their period."""
    links, config = {float(link.times[0]): link for link in each}, each[0].config
    first = next(iter(links.values()))
    models = {(m, p): link.models[m] for m in first.receptors for p, link in links.items()}
    if models and config.stream.packets == 1 and any(config.receiver.variability.values()):
        log.warning("%s", _ONE_RECEIVER)
    counting = any(DETECTORS[name].counts for name in first.detectors)
    keys = [*models, *((NO_CIRCUIT, period) for period in links if counting)]
    alone = threads == 1 or len(keys) == 1
    tasks = [(links[period], m, period, progress and alone) for m, period in keys]
    parts = list(starmap(_rows, tasks, threads, "streams" if progress and not alone else None))
    rows = pd.DataFrame([row for part, _ in parts for row in part])
    last = ["length", "delay", "told_gain"]
    rows = rows[[*rows.columns.drop(last), *last]]
    messages = rows[[*_LABELS, "received"]].dropna()
    learned = [row for _, part in parts for row in part]
    table = pd.DataFrame(learned, columns=["detector", "period", "name", "value"])
    return StreamRates(config, models, rows.drop(columns="received"), messages, table)


def _rows(link: Link, receptors: int, period: float, progress: bool) -> tuple[list[dict], list]:
    """The table's rows of one stream, and what its detectors have learned."""
    config, count, counting = link.config, len(link.emissions), receptors == NO_CIRCUIT
    given, length = given_symbols(config), stream_length(config)
    total, fading = length * config.stream.packets, config.channel.fading
    seed = derive_seed(config.seed, "stream", link.engine, receptors, repr(period))
    labels = gray_labels(config.symbols)
    costs, width = wrong_bits(labels) / len(labels[0]), len(labels[0])
    names = [name for name in link.detectors if DETECTORS[name].counts == counting]
    size = (length, config.stream.packets, fading.coherence if fading and fading.spread else 0)
    errors = {name: (BatchedErrors(*size), BatchedErrors(*size)) for name in names}
    kept: dict[str, list[int]] = {name: [] for name in names}
    done = dict.fromkeys(names, 0)
    shown = tqdm(None, "symbols", total, leave=False, disable=None if progress else True)
    with without_warnings(), shown:
        for name, sent, decided in decisions(
            link, receptors, packets(config, link.emissions, seed)
        ):
            errors[name][0].add(done[name], decided != sent)
            errors[name][1].add(done[name], costs[sent, decided])
            kept[name] += decided.tolist() if given and done[name] < length else []
            done[name] += sent.size
            shown.update(sent.size * (name == names[0]))
        observer = link.counters[names[0]].scene.observer if counting else None
        if not observer and link.channel.parts[0].medium.holds:
            # A surface never stops receiving, but the late arrivals are too thin to cause a burst.
            observer = Observer(
                link.channel, link.emissions, link.times, config.detection, 0, length
            )
        burst = (
            lasting(observer, _REMEMBERED)
            if observer
            else math.ceil(memory(link.channel, _REMEMBERED) / period)
        )
        # One poor receiver spoils its whole packet.
        if not counting and total > length and any(config.receiver.variability.values()):
            burst = length
    delay = (observer.channel if observer else link.channel).delay
    rows = []
    for name, (wrong, bits) in errors.items():
        row = dict(zip(_LABELS, (name, receptors, period), strict=True))
        row |= {"bit_rate": math.log2(count) / period, "symbols": total}
        row |= {"symbol_errors": round(wrong.total), "ser": wrong.total / total}
        row |= zip(("ser_low", "ser_high"), wrong.interval(burst), strict=True)
        row |= {"bits": width * total, "errors": round(width * bits.total)}
        row |= {"ber": bits.total / total}
        row |= zip(("ber_low", "ber_high"), bits.interval(burst), strict=True)
        if counting:
            # The closed form is that of random symbols.
            chances = None if given else link.theory.get(name)
            weighted = np.array(config.symbols.shares)[:, None] * costs[:, :-1]
            row["theory"] = np.nan if chances is None else (chances[:, 0] * weighted).sum()
        row |= {"length": length, "delay": delay}
        row["told_gain"] = DETECTORS[name].told_gain and config.channel.fades
        rows.append(row | {"received": arrived(config, kept[name]) if given else None})
    return rows, learned_rows(link) if counting else []

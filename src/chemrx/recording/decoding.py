"""From a recording and its config to a `Decoding`."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from chemrx.assessment.writing import receiver_texts
from chemrx.config import Config
from chemrx.detection.base import Counts
from chemrx.errors import ChemrxError, enforce, log
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import symbols_of
from chemrx.recording.circuit import circuit_for
from chemrx.recording.detectors import by_equaliser, by_threshold
from chemrx.recording.doubts import doubts, misread
from chemrx.recording.request import Request, message_bits, request_of
from chemrx.recording.response import estimated_response
from chemrx.recording.result import TIE, Decoding
from chemrx.recording.search import matches
from chemrx.recording.signal import Signal
from chemrx.recording.tracking import Tracker
from chemrx.support.seeds import derive_seed
from chemrx.support.series import read_series

# The matches that are tried, and the share of the pilot that one of them may misread.
_MATCHES, _MISREAD = 6, 0.08


def decode_recording(recording: str | Path, config: Config) -> Decoding:
    """Find the pilot in a measured signal and decode the rest, as `chemrx decode` does.

    Args:
        recording: a table of times and readings, as a logger writes it.
        config: its section `recording` names the columns, and `stream` has the period, the pilot
            and the length. Any `stream.bits` only count the errors.

    Returns:
        Each detector's decisions as `table`, their `errors`, the impulse `response`, the circuit
        as `model`, and `save(folder)`.
    """
    path, request, settings = Path(recording), request_of(config), config.recording
    series = read_series(path, settings.time, settings.value, settings.time_unit)
    signal, priors = Signal(series, request.period), np.array(config.symbols.shares)
    # Linear algebra rounds differently with more threads, and the decisions would follow it.
    with threadpool_limits(1):
        try:
            tracker = _locked(signal, request, config)
        except ChemrxError as error:
            raise ChemrxError(f"{path}: {error}") from None
        tracker.follow(request.length, np.log(priors))
        if (count := tracker.decided.size) == request.pilot.size:
            raise ChemrxError(f"{path}: it ends with the pilot, so there is nothing to decode.")
        log.info("The pilot is found. Running the circuit on %d symbols.", count)
        circuit = circuit_for(config, tracker, request.pilot)
        chemical = circuit.feed.decisions(circuit.model, count, "circuit")
        decided = {
            "threshold": by_threshold(tracker, request.pilot, priors),
            "equaliser": by_equaliser(tracker, priors, derive_seed(config.seed, "equaliser")),
            "sequence": tracker.likeliest(count, np.log(priors)),
            "circuit": np.where(chemical == priors.size, TIE, chemical),
        }
        response = estimated_response(tracker, request.period)
    labels = {"symbol": np.arange(count), "time": tracker.times(np.arange(count, dtype=float))}
    bits = message_bits(config)
    sent = np.array(symbols_of(config, bits) if bits else [], dtype=np.int64)[:count]
    enforce(found := list(doubts(tracker, request, decided, sent.size)))
    notes = f"{circuit.description} {circuit.usage}"
    return Decoding(
        *(config, path, series.name, request.pilot.size, tracker, circuit, response, sent),
        table=pd.DataFrame(labels | decided),
        errors=_errors(decided, sent, request.pilot.size, len(tracker.rig.taps) - 1),
        files=receiver_texts(circuit.feed.brief, circuit.model, notes),
        warnings=tuple(map(str, found)),
    )


def _locked(signal: Signal, request: Request, config: Config) -> Tracker:
    """The first match from which the pilot itself can be read."""
    (period, pilot, *_), span = request, signal.times[-1] - signal.times[0]
    units = "Check stream.periods, and set recording.time_unit if the times are not in seconds."
    if signal.density < 0.9:
        gap = period / signal.density
        raise ChemrxError(f"its samples are {gap:g} s apart, and a period is {period:g} s. {units}")
    if span < pilot.size * period:
        raise ChemrxError(
            f"it lasts {span:g} s, and the pilot alone {pilot.size * period:g} s. {units}"
        )
    sizes = np.array(config.symbols.sizes if config.symbols.count > 2 else [0.0, 1.0])
    levels, nearest = (sizes - sizes.min()) / (np.ptp(sizes) or 1), []
    for match in itertools.islice(matches(signal, levels[pilot], period), _MATCHES):
        tracker = Tracker(signal, match, pilot, levels)
        if (
            wrong := misread(tracker.likeliest(pilot.size, 0 * levels), pilot)
        ) <= _MISREAD * pilot.size:
            return tracker
        nearest.append((wrong, match.start))
    wrong, start = min(nearest)
    raise ChemrxError(
        f"the pilot is not found: at its best match, at {start:.6g} s, {wrong} of "
        f"its {pilot.size} symbols read otherwise. Check stream.pilot and stream.periods."
    )


def _errors(decided: dict[str, Counts], sent: Counts, pilot: int, memory: int) -> pd.DataFrame:
    rows = []
    for name, own in decided.items() if sent.size > pilot else ():
        wrong = own[pilot : sent.size] != sent[pilot:]
        (errors := BatchedErrors(wrong.size)).add(0, wrong)
        rows.append((name, wrong.size, wrong.sum(), wrong.mean(), *errors.interval(memory)))
    return pd.DataFrame(
        rows, columns=["detector", "symbols", "errors", "ser", "ser_low", "ser_high"]
    )

"""From a recording and its config to a `Decoding`."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from chemrx.assessment.writing import receiver_texts
from chemrx.config import Config
from chemrx.detection.base import Counts
from chemrx.errors import ChemrxError, Finding, enforce, log
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import symbols_of
from chemrx.recording.circuit import circuit_for
from chemrx.recording.detectors import by_equaliser, by_threshold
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
# A stretch of symbols does not follow the model if its noise is so many times the pilot's.
_STRETCH, _NOISIER = 16, 8.0
# The share of the symbols on which the two best detectors may disagree with no warning.
_DISPUTED = 0.02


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
        log.info("Designing the circuit on the pilot, and running it on %d symbols.", count)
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
    enforce(found := list(_doubts(tracker, request, decided, sent.size)))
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
            wrong := _misread(tracker.likeliest(pilot.size, 0 * levels), pilot)
        ) <= _MISREAD * pilot.size:
            return tracker
        nearest.append((wrong, match.start))
    wrong, start = min(nearest)
    raise ChemrxError(
        f"the pilot is not found: at its best match, at {start:.6g} s, {wrong} of "
        f"its {pilot.size} symbols read otherwise. Check stream.pilot and stream.periods."
    )


def _misread(decided: Counts, pilot: Counts) -> int:
    return int((decided[: pilot.size] != pilot).sum())


def _doubts(
    tracker: Tracker, request: Request, each: dict[str, Counts], known: int
) -> Iterator[Finding]:
    def warning(problem: str, mend: str = "") -> Finding:
        return Finding(problem, mend, severity="warning")

    count, times = (decided := each["sequence"]).size, tracker.signal.times
    first, last = tracker.times(np.array([0.0, count]))
    if wrong := _misread(decided, request.pilot):
        yield warning(f"{wrong} of the pilot's symbols read otherwise.", "Check stream.pilot.")
    if request.stated and count < request.length:
        yield warning(f"the recording ends after {count:,} of the {request.length:,} symbols.")
    elif not request.stated and count == request.length and last + request.period < times[-1]:
        yield warning(
            f"only the first {count:,} symbols are decoded.", "Set stream.length for more."
        )
    if 0 < known < count:
        yield warning(f"stream.bits: they end after {known:,} symbols, and only those are counted.")
    gaps = np.flatnonzero(np.diff(times) > request.period * max(1, 1.5 / tracker.signal.density))
    if (gaps := gaps[(times[gaps + 1] > first) & (times[gaps] < last)]).size:
        longest = gaps[np.diff(times)[gaps].argmax()]
        yield warning(
            f"the samples have gaps of over a period: {gaps.size}, the longest from "
            f"{times[longest]:.6g} to {times[longest + 1]:.6g} s. The symbols in them are guesses."
        )
    if (differ := (decided != each["equaliser"])[request.pilot.size :]).mean() > _DISPUTED:
        problem = f"equaliser and sequence disagree on {differ.mean():.0%} of the symbols"
        yield warning(f"{problem}, so expect errors. The clock may also have slipped.")
    if (odd := _unexplained(tracker, decided, request.pilot.size)).size:
        yield warning(
            f"around {odd.size * _STRETCH:,} symbols, from number {odd[0]:,} on, the signal does "
            "not follow the pilot's response. Those decisions, and all later ones, may be wrong."
        )


def _unexplained(tracker: Tracker, decided: Counts, pilot: int) -> Counts:
    """The first symbol of each stretch that is far noisier than the pilot."""
    means, variances = tracker.rig.expected(decided)
    squares = ((tracker.whitened(0, decided.size) - means) ** 2 / variances).mean(axis=1)
    stretches = squares[: squares.size // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    usual = max(float(np.median(squares[:pilot])), 0.1)
    return _STRETCH * np.flatnonzero(np.median(stretches, axis=1) > _NOISIER * usual)


def _errors(decided: dict[str, Counts], sent: Counts, pilot: int, memory: int) -> pd.DataFrame:
    rows = []
    for name, own in decided.items() if sent.size > pilot else ():
        wrong = own[pilot : sent.size] != sent[pilot:]
        (errors := BatchedErrors(wrong.size)).add(0, wrong)
        rows.append((name, wrong.size, wrong.sum(), wrong.mean(), *errors.interval(memory)))
    return pd.DataFrame(
        rows, columns=["detector", "symbols", "errors", "ser", "ser_low", "ser_high"]
    )

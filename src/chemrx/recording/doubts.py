"""Warnings where the decisions on a recording may be wrong, found without its true bits."""

from collections.abc import Iterator, Mapping

import numpy as np

from chemrx.detection.base import Counts
from chemrx.errors import Finding
from chemrx.recording.request import Request
from chemrx.recording.tracking import Tracker

# A stretch of symbols does not follow the pilot's model if it is so many times noisier.
_STRETCH, _NOISIER = 16, 12.0
# The shares of the symbols on which the equaliser and the circuit may differ from `sequence`.
_DISPUTED, _POOR = 0.02, 0.1
# A reading is frozen if it stays the same for so many periods, and never for one in the pilot.
_FROZEN = 8


def misread(decided: Counts, pilot: Counts) -> int:
    """How many of the pilot's symbols are decided otherwise."""
    return int((decided[: pilot.size] != pilot).sum())


def doubts(
    tracker: Tracker, request: Request, decided: Mapping[str, Counts], known: int
) -> Iterator[Finding]:
    """Those about the message, the samples and the decisions. `known` symbols count the errors."""
    count = tracker.decided.size
    each = (_of_message(tracker, request, count, known), _of_samples(tracker, request, count))
    for problems in (*each, _of_decisions(tracker, request.pilot, decided)):
        yield from (Finding(problem, severity="warning") for problem in problems)


def _of_message(tracker: Tracker, request: Request, count: int, known: int) -> Iterator[str]:
    goes_on = tracker.times(np.array([count + 1.0]))[0] < tracker.signal.times[-1]
    if request.stated and count < request.length:
        yield f"the recording ends after {count:,} of the {request.length:,} symbols."
    elif not request.stated and count == request.length and goes_on:
        yield f"only the first {count:,} symbols are decoded. Set stream.length for more."
    if 0 < known < count:
        yield f"stream.bits: they end after {known:,} symbols, and only those are counted."


def _of_samples(tracker: Tracker, request: Request, count: int) -> Iterator[str]:
    signal, period = tracker.signal, request.period
    first, pilot, last = tracker.times(np.array([0.0, request.pilot.size, count]))
    within = slice(
        max(int(signal.times.searchsorted(first)) - 1, 0), signal.times.searchsorted(last) + 1
    )
    times, values = signal.times[within], signal.values[within]
    if (wild := signal.wild[(signal.wild > first) & (signal.wild < last)]).size:
        problem = "readings far outside the signal's range are left out"
        yield f"{problem}: {wild.size:,}, from {wild[0]:.6g} s on."
    if gaps := int(((steps := np.diff(times)) > period * max(1, 1.5 / signal.density)).sum()):
        start, end = times[steps.argmax() :][:2]
        yield (
            f"the samples have gaps of over a period: {gaps}, the longest from {start:.6g} to "
            f"{end:.6g} s. The symbols in them are guesses."
        )
    changes = times[np.r_[True, values[1:-1] != values[:-2], True]]
    stays = np.diff(changes)
    if stays.max() > _FROZEN * period > _FROZEN * stays[changes[:-1] < pilot].max():
        start, end = changes[stays.argmax() :][:2]
        yield f"the reading does not change from {start:.6g} to {end:.6g} s, as if it were frozen."


def _of_decisions(tracker: Tracker, pilot: Counts, decided: Mapping[str, Counts]) -> Iterator[str]:
    sequence = decided["sequence"]
    differ = {name: (own != sequence)[pilot.size :].mean() for name, own in decided.items()}
    if (odd := _unexplained(tracker, sequence)).size:
        yield (
            f"around {odd.size * _STRETCH:,} symbols, from number {odd[0]:,} on, the signal does "
            "not follow the pilot's response. Those decisions, and all later ones, may be wrong."
        )
    if wrong := misread(sequence, pilot):
        yield f"sequence reads {wrong} of the pilot's own symbols otherwise, so expect errors."
    if differ["equaliser"] > _DISPUTED:
        problem = f"equaliser and sequence disagree on {differ['equaliser']:.0%} of the symbols"
        yield f"{problem}, so expect errors. The clock may also have slipped."
    elif differ["circuit"] > _POOR:
        yield (
            f"the circuit differs from sequence in {differ['circuit']:.0%} of the symbols. Within "
            "limits, its receptors may be too few, too slow or saturated: change "
            "receiver.receptors, g_minus or recording.molecules. Otherwise raise receiver.budget."
        )


def _unexplained(tracker: Tracker, decided: Counts) -> Counts:
    """The first symbol of each stretch that the pilot's model fits far worse than the pilot."""
    means, variances = (rig := tracker.pilot_rig).expected(decided)
    whitened = rig.whitened(tracker.samples(-2, decided.size + 2, tracker.places))[2:]
    # Even a rig with no noise is not quite linear.
    squares = ((whitened - means) ** 2 / (variances + 1e-4)).mean(axis=1)
    stretches = squares[: squares.size // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    return _STRETCH * np.flatnonzero(np.quantile(stretches, 0.75, axis=1) > _NOISIER)

"""What the medium alone will cost, known before anything is simulated or trained."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from chemrx import limits
from chemrx.channel import Channel, prepare_channel
from chemrx.channel.pilot import expected_changes
from chemrx.channel.prepared import medium_kind
from chemrx.circuit.contract import is_coupled
from chemrx.circuit.inputs import inputs
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import Finding
from chemrx.link.crossings import Crossings
from chemrx.link.prepared import Link
from chemrx.link.stream.message import stream_length
from chemrx.signals import Steps
from chemrx.support.pace import LONG_SECONDS, in_words

# For a unit of `BaseMedium.work`. The quickest medium takes this, and the box four times more.
_SECONDS = 8e-9
# Shares of the limit of changes: work that needs no closer look, and changes that are too close.
_SMALL, _NEARLY = 0.01, 0.97
_SEND_FEWER = "Send fewer molecules, from any interferers too, or shorten the run."
# The channel of one kind of molecule, what is sent into it, and until when.
_Run = tuple[Channel, Steps, float]


def foreseen(link: Link) -> Crossings:
    """How a link's crossings will be drawn, as far as that is known before any tuning."""
    receiver = link.config.receiver
    return link.trial_crossings if receiver.free and receiver.design != "none" else link.crossings


def _runs(link: Link) -> list[list[_Run]]:
    """The runs by symbol and kind of molecule.

    A medium that is slow to prepare is left out, and speaks for itself as it runs.
    """
    config, until = link.config.channel, float(link.times[-1])
    if any(medium_kind(config).sketch(part, until) for part in config.parts):
        return [[]]
    counting = any(DETECTORS[name].counts for name in link.detectors)
    channel = (None if counting else foreseen(link).channel) or prepare_channel(config, until)
    routed = (zip(channel.parts, channel.routed(sent), strict=True) for sent in link.emissions)
    return [[(part, own, until) for part, own in pairs] for pairs in routed]


def _work(link: Link) -> list[float]:
    """The cost of one run of each symbol."""
    return [sum(run[0].medium.work(*run) for run in runs) for runs in _runs(link)]


def size_findings(link: Link) -> Iterator[Finding]:
    """The refusal of a link whose single run is too much, with why it has no shortcut."""
    for found in _size_findings(link):
        way = foreseen(link)
        reason = "A counting detector needs every molecule." if way.channel else way.note
        passive = link.receptors and not medium_kind(link.config.channel)(link.config.channel).holds
        yield replace(found, mend=f"{found.mend} {reason if passive else ''}".strip())


def _size_findings(link: Link) -> Iterator[Finding]:
    work = _work(link)
    if (most := max(work)) > limits.RUN_WORK:
        yield Finding(
            f"symbols: one run of symbol {work.index(most)} takes some {most:.1g} moves of "
            f"molecules at the receiver, past the limit of {limits.RUN_WORK:,}.",
            _SEND_FEWER,
        )
        return
    runs, largest_first = _runs(link), sorted(range(len(work)), key=lambda k: -work[k])
    excesses = (f for k in largest_first for run in runs[k] for f in _excess(link, k, run))
    yield from itertools.islice(excesses, 1)


def _excess(link: Link, symbol: int, run: _Run) -> Iterator[Finding]:
    """The refusal of a run that would not fit in memory."""
    limit, medium, circuit = limits.PATH_CHANGES, run[0].medium, bool(link.receptors)
    coupled = circuit and is_coupled(link.written, inputs(link.config.channel))
    counting = any(DETECTORS[name].counts for name in link.detectors)
    needs_path = (circuit and not coupled) or (counting and medium.counts_from_paths)
    start = f"symbols: one run of symbol {symbol}"
    if (kept := medium.molecules_kept(*run, coupled)) > limit:
        problem = f"{start} follows {kept:,.0f} molecules, past the limit of {limit:,}."
        yield Finding(problem, _SEND_FEWER)
    elif needs_path and medium.work(*run) > _SMALL * limit:
        changes = expected_changes(*run, limit)
        # A run has more than its mean half the time, and the sample has an error too.
        if changes > _NEARLY * limit:
            problem = f"{start} changes the receiver's count some {changes:.2g} times, and the "
            mend = f"{_SEND_FEWER} {medium.fewer_changes}".strip()
            yield Finding(f"{problem}limit is {limit:,}.", mend)


def duration_findings(links: Iterable[Link], key: str) -> Iterator[Finding]:
    """A warning if scoring all these links will take long. `key` is what to lower."""
    seconds = 0.0
    for link in links:
        work = _work(link)
        config = link.config
        runs = config.stream.packets * stream_length(config) / len(work) if link.period else 0
        runs = runs or config.ber.runs
        seconds += _SECONDS * sum(work) * runs
    if seconds > LONG_SECONDS:
        problem = f"{key}: the channel alone will take a core at least {in_words(seconds)}."
        yield Finding(problem, "Lower it, or send fewer molecules.", severity="warning")

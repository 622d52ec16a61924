"""What the medium alone will cost, known before anything is simulated or trained."""

from collections.abc import Iterable, Iterator

from chemrx import limits
from chemrx.channel import prepare_channel
from chemrx.channel.prepared import medium_kind
from chemrx.errors import Finding
from chemrx.link.prepared import Link
from chemrx.link.stream.message import stream_length
from chemrx.support.pace import LONG_SECONDS, in_words

# For a unit of `BaseMedium.work`. The quickest medium takes this, and the box four times more.
_SECONDS = 8e-9


def _work(link: Link) -> list[float]:
    """Of one run of each symbol. A medium that is slow to prepare speaks for itself, as it runs."""
    config, until = link.config.channel, float(link.times[-1])
    if any(medium_kind(config).sketch(part, until) for part in config.parts):
        return [0.0]
    channel = prepare_channel(config, until)
    routed = (zip(channel.parts, channel.routed(sent), strict=True) for sent in link.emissions)
    return [sum(part.medium.work(part, own, until) for part, own in pairs) for pairs in routed]


def size_findings(link: Link) -> Iterator[Finding]:
    """The refusal of a link whose single run is too much."""
    work = _work(link)
    if (most := max(work)) > limits.RUN_WORK:
        yield Finding(
            f"symbols: one run of symbol {work.index(most)} takes some {most:.1g} moves of "
            f"molecules at the receiver, past the limit of {limits.RUN_WORK:,}.",
            "Send fewer molecules, from any interferers too, or shorten the run.",
        )


def duration_findings(links: Iterable[Link], key: str) -> Iterator[Finding]:
    """A warning if scoring all these links will take long. `key` is what to lower."""
    seconds = 0.0
    for link in links:
        work = _work(link)
        runs = stream_length(link.config) / len(work) if link.period else link.config.ber.runs
        seconds += _SECONDS * sum(work) * runs
    if seconds > LONG_SECONDS:
        problem = f"{key}: the channel alone will take a core at least {in_words(seconds)}."
        yield Finding(problem, "Lower it, or send fewer molecules.", severity="warning")

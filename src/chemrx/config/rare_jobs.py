"""The rare error rates that a config asks for, as far as the config alone says."""

from collections.abc import Iterator, Sequence

from chemrx.config import Config
from chemrx.config.choices import COUNTING, DETECTORS, UNGRADED
from chemrx.config.root import LINK_KEYS
from chemrx.errors import Finding


def graded(names: Sequence[str]) -> list[str]:
    """The detectors whose rare errors can be sought, in the table's order."""
    return [name for name in DETECTORS if name in names and name not in UNGRADED]


def sampling_findings(config: Config, stream: bool) -> Iterator[Finding]:
    """Why rare errors cannot be sought on the link, for single symbols or for a `stream`."""
    if config.channel.fades:
        problem = "channel.fading: rare errors are sought only in a channel of one gain."
        yield Finding(problem, "Count the errors, with chemrx ber or chemrx stream.")
    if stream and config.stream.jitter:
        problem = "stream.jitter: rare errors are sought only in a stream of even periods."
        yield Finding(problem, "Set it to 0, or count the errors with chemrx stream.")


def rare_jobs(config: Config) -> list[tuple[str, int]]:
    """Each detector and receptor count, in the table's order."""
    named = (config.stream if config.rare.stream else config.ber).detectors
    return [
        (name, count)
        for name in graded(named)
        for count in ([0] if name in COUNTING else sorted(config.receiver.receptors))
    ]


def rare_keys(config: Config) -> tuple[str, ...]:
    """The config that they depend on."""
    ber = ("ber.detectors", "ber.engine", "ber.until", "ber.step")
    rare = ("rare.times", "rare.precision", "rare.runs", "rare.floor", "rare.stream")
    link = ("format", *LINK_KEYS, "detection")
    return (*link, *rare, *(["stream"] if config.rare.stream else ber))


def in_ber(config: Config) -> bool:
    """Whether the `ber` target's figure has them."""
    wanted = config.ber.runs >= 2000 if config.rare.in_ber is None else config.rare.in_ber
    return wanted and not (config.rare.stream or config.channel.fades) and bool(rare_jobs(config))

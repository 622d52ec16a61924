"""What a stream sends: random symbols, given bits, or a text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.timing import symbol_blocks
from chemrx.config import Config
from chemrx.errors import ChemrxError
from chemrx.link.gray import gray_labels
from chemrx.signals import Steps
from chemrx.support.seeds import derive_seed

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"


class Packet(NamedTuple):
    """One stream into an empty medium."""

    blocks: Iterable[NDArray[np.int64]]
    """Its symbols, some at a time."""
    seed: int
    fading: int
    receiver: int
    """The seeds of its molecules, of its gains, and of the receiver that it meets."""


def packets(config: Config, emissions: Sequence[Steps], seed: int) -> Iterator[Packet]:
    """The config's streams. Only their molecules follow `seed`, so all detectors get the same."""
    given, length = given_symbols(config), stream_length(config)
    for number in range(config.stream.packets):
        common, own = (
            derive_seed(x, "packet", number) if number else x for x in (config.seed, seed)
        )
        random = symbol_blocks(emissions, length, derive_seed(common, "stream symbols"))
        fading = derive_seed(common, "stream gains")
        yield Packet([np.array(given)] if given else random, own, fading, common)


def given_bits(config: Config) -> str | None:
    """The config's bits, or those of its text, most significant first."""
    if config.stream.text is None:
        return config.stream.bits
    return "".join(f"{byte:08b}" for byte in config.stream.text.encode(errors="replace"))


def given_symbols(config: Config) -> list[int] | None:
    """The symbols that carry `given_bits`."""
    return None if (bits := given_bits(config)) is None else symbols_of(config, bits)


def symbols_of(config: Config, bits: str) -> list[int]:
    """The symbols that carry some bits. Zeros fill up the last."""
    labels = gray_labels(config.symbols)
    width = len(labels[0])
    if len(labels) != 2**width:
        raise ChemrxError(
            f"stream: {len(labels)} symbols do not carry a whole number of bits each. Use 2, 4 or "
            "8 symbols to send bits or a text."
        )
    words = (bits[first : first + width].ljust(width, "0") for first in range(0, len(bits), width))
    return list(map(labels.index, words))


def stream_length(config: Config) -> int:
    """The number of symbols in a stream."""
    return len(given_symbols(config) or ()) or config.stream.length


def arrived(config: Config, decided: Sequence[int]) -> str:
    """The decisions in the form of the message. A tied bit is `?`, and spoils its character."""
    labels = gray_labels(config.symbols)
    labels.append("?" * len(labels[0]))
    bits = "".join(labels[symbol] for symbol in decided)[: len(given_bits(config) or "")]
    if config.stream.text is None:
        return bits
    words = (bits[first : first + 8] for first in range(0, len(bits), 8))
    data = bytes(0xFF if "?" in word else int(word, 2) for word in words)
    return printable(data.decode(errors="replace"), config.stream.text)


def printable(text: str, sent: str = "") -> str:
    """Text without control characters, which a terminal would obey. White space `sent` stays."""
    return "".join(
        c if c.isprintable() or (c.isspace() and c in sent) else _UNREADABLE for c in text
    )

"""What a config says of a recording's message, and the recordings of a folder."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from chemrx import limits
from chemrx.config import Config
from chemrx.config.loading import read_settings
from chemrx.config.stream import StreamConfig
from chemrx.detection.base import Counts
from chemrx.errors import ChemrxError
from chemrx.link.stream.message import given_bits, symbols_of
from chemrx.support.files import read_text

# The config that decoding depends on, and the files that `Decoding.save` writes.
KEYS = ("format", "seed", "symbols", "receiver", "stream", "recording")
FILES = (
    *("decoded.csv", "errors.csv", "response.csv", "receiver.ant", "receiver.xml", "input.csv"),
    *("report.html", "provenance.json"),
)
# The fewest symbols of a pilot, and of each kind in it.
_FEWEST, _FEWEST_OF_EACH = 20, 4
_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat", ".xlsx")
_OTHERS = (".", "~$", "readme", "licen")


class Request(NamedTuple):
    """A message, as far as it is known beforehand."""

    period: float
    pilot: Counts
    length: int
    """Its symbols, with those of the pilot."""
    stated: bool
    """Whether the config states that length."""


def request_of(config: Config) -> Request:
    """Of `stream.bits`, only the length and any `recording.pilot_bits` are read."""
    stream, bits, count = config.stream, message_bits(config), config.symbols.count
    if len(stream.periods) > 1:
        raise ChemrxError("stream.periods: a recording has one period. Give only that.")
    if not (pilot := _pilot(config)):
        raise ChemrxError("stream.pilot: decoding needs the bits that the message starts with.")
    symbols = np.array(symbols_of(config, pilot))[: len(pilot) // (count - 1).bit_length()]
    if symbols.size < _FEWEST or np.bincount(symbols, minlength=count).min() < _FEWEST_OF_EACH:
        raise ChemrxError(
            f"stream.pilot: it is too short to train on. It needs at least {_FEWEST} symbols, and "
            f"{_FEWEST_OF_EACH} of each. It has {symbols.size}, and "
            f"{np.bincount(symbols, minlength=count).min()} of the rarest."
        )
    stated = stream.length != StreamConfig().length
    length = stream.length if stated or not bits else len(symbols_of(config, bits))
    if length <= symbols.size:
        key = "stream.length" if stated or not bits else "stream.bits"
        raise ChemrxError(
            f"{key}: it counts the pilot's {symbols.size} symbols too, and needs more."
        )
    return Request(stream.periods[0], symbols, length, stated or bool(bits))


def _pilot(config: Config) -> str | None:
    if not (count := config.recording.pilot_bits):
        return config.stream.pilot
    if config.stream.pilot or len(config.stream.bits or "") < count:
        raise ChemrxError(
            f"recording.pilot_bits: it takes the first {count} of stream.bits. Give so many, and "
            "no stream.pilot."
        )
    return config.stream.bits and config.stream.bits[:count]


def message_bits(config: Config) -> str | None:
    """All the bits that were sent, if they are known. A text follows the pilot."""
    bits, pilot = given_bits(config), _pilot(config) or ""
    if bits is None or bits.startswith(pilot):
        return bits
    if config.stream.text is None:
        raise ChemrxError("stream.bits: they must start with stream.pilot. Give the whole message.")
    return pilot + bits


def recordings_in(config: Config) -> dict[str, Path]:
    """The files of `recording.folder`, by their names without the suffix."""
    if (folder := config.recording.folder) is None or not folder.is_dir():
        raise ChemrxError("recording.folder: give the folder that holds the recordings.")
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        wanted = path.suffix.lower() in _SUFFIXES and not path.name.lower().startswith(_OTHERS)
        if wanted and set(path.name) & set("<>{}"):
            raise ChemrxError(f"{path}: Snakemake cannot take <, >, {{ or }} in a name. Rename it.")
        if wanted and found.setdefault(path.stem, path) != path:
            raise ChemrxError(f"{path} and {found[path.stem].name} share a name. Rename one.")
    if not found:
        raise ChemrxError(f"recording.folder: {folder} has no file with {', '.join(_SUFFIXES)}.")
    return found


def companions(recording: Path) -> list[Path]:
    """The settings and the bits that lie beside a recording of a folder, under its name."""
    return [own for end in (".yaml", ".bits") if (own := recording.with_suffix(end)).is_file()]


def config_for(config: Config, recording: Path) -> Config:
    """The config, with what the recording's `companions` say."""
    for path in companions(recording):
        try:
            if path.suffix == ".bits":
                config = config.updated({"stream.bits": read_text(path, 100 * limits.CONFIG_BYTES)})
            else:
                config = config.updated(read_settings(path).values)
        except ChemrxError as error:
            raise ChemrxError(f"{path}: {error}") from None
    try:
        request_of(config)
    except ChemrxError as error:
        beside = f"{recording.stem}.bits or {recording.stem}.yaml beside it"
        raise ChemrxError(f"{recording}: {error} It may come from {beside}.") from None
    return config

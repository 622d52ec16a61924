"""What would stop an export, found before any work."""

import math
from collections.abc import Iterator

from chemrx import limits
from chemrx.config import Config
from chemrx.errors import Finding


def export_findings(config: Config) -> Iterator[Finding]:
    """The problems of the `export` section."""
    symbol, count = config.export.symbol, config.symbols.count
    if symbol is not None and symbol >= count:
        problem = f"export.symbol: there is no symbol {symbol}."
        yield Finding(problem, f"Give one from 0 to {count - 1}.")
    if config.export.link and (reason := _no_link(config)):
        problem = f"export.link: link.xml is left out, since {reason}"
        yield Finding(problem, "Set it to false for no warning.", severity="warning")


def has_link(config: Config) -> bool:
    """Whether the export includes `link.xml`."""
    return config.export.link and not _no_link(config)


def has_population(config: Config) -> bool:
    """Whether the export includes the files that draw a receiver."""
    return any(config.receiver.variability.values())


def _no_link(config: Config) -> str | None:
    """Why the whole link cannot be written as reactions."""
    channel = config.channel
    if channel.medium != "box":
        return f"it needs voxels, and the medium {channel.medium} has none."
    if channel.kinds:
        return "it has one species for each voxel, and channel.kinds has several."
    if channel.fades or channel.has_steady_interferer:
        return (
            "it starts empty and has one gain, unlike a channel with fading or a steady interferer."
        )
    if (voxels := math.prod(channel.voxels)) > limits.EXPORT_VOXELS:
        return f"the medium has {voxels:,} voxels, past the limit of {limits.EXPORT_VOXELS:,}."
    return None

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
    if config.export.link and (voxels := math.prod(config.channel.voxels)) > limits.EXPORT_VOXELS:
        problem = (
            f"export.link: the medium has {voxels:,} voxels, and link.xml is left out past the "
            f"limit of {limits.EXPORT_VOXELS:,}."
        )
        yield Finding(problem, "Use coarser voxels, or set it to false.", severity="warning")


def has_link(config: Config) -> bool:
    """Whether the export includes `link.xml`."""
    return config.export.link and math.prod(config.channel.voxels) <= limits.EXPORT_VOXELS

"""The `export` section: files for other tools."""

from typing import Annotated, Literal

from pydantic import Field

from chemrx.config.base import AnyCase, Count, Section, Whole


class ExportConfig(Section):
    """Files for other tools."""

    sbml: Annotated[Literal["l3v2", "l2v4"], AnyCase] = "l3v2"
    """The level and version of every SBML file."""
    symbol: Whole | None = None
    """The symbol that the receivers and the link send when opened. Null is the last."""
    link: bool = True
    """Whether to write `link.xml`, which has a species for every voxel."""
    clock_ticks: Annotated[Count, Field(ge=1000, le=10**9)] = 1_000_000
    """Ticks of the reaction that times the emissions in `link.xml`. A step that takes n of them
    has a length that varies by 1/√n."""

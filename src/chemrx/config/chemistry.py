"""The `chemistry` section: what reactions can do."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from chemrx.config.base import Section
from chemrx.config.units import Binding, Concentration, PositiveRate, Share


class ChemistryConfig(Section):
    """The limits of possible chemistry. With any key set, or as `chemistry: {}`, designs keep to
    all of them. Without the section, designs are idealised."""

    binding: Binding = 1e8
    """The fastest reaction between two molecules. A bare number is per molar and second."""
    step: PositiveRate = 100.0
    """The fastest reaction of one molecule, per second."""
    concentration: Concentration = 1e-4
    """The most of any species, at the start and in the mean course. A bare number is molar."""
    leak: Annotated[Share, Field(le=1)] = 0.0
    """Each catalysed reaction also runs without its catalyst, at this share of one catalyst
    molecule's pace."""


def _switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


Chemistry = Annotated[ChemistryConfig | None, BeforeValidator(_switch)]

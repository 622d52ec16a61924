"""The `recording` section: a measured signal, for `chemrx decode`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from chemrx.config.base import Count, FilePath, Section
from chemrx.support.headings import Column, unit_of


def _place(value: Any) -> Any:
    value = int(value) if isinstance(value, str) and value.strip().isdecimal() else value
    if isinstance(value, bool) or not isinstance(value, int | str) or value in (0, ""):
        raise ValueError("give a heading, or a column's number from 1")
    return value


def _time_unit(text: str) -> str:
    if not (unit := unit_of(text)) or Column((), True, "", "time", "s").scale(unit) is None:
        raise ValueError(f"'{text}' is no unit of time. Use us, ms, s, min or h")
    return unit


Place = Annotated[Annotated[int, Field(ge=1)] | str, BeforeValidator(_place)]


class RecordingConfig(Section):
    """A measured signal, for `chemrx decode`. The section `stream` has its period and its pilot."""

    time: Place = 1
    """The column of the times: its heading, or its number from 1."""
    value: Place = 2
    """The column of the readings."""
    time_unit: Annotated[str, AfterValidator(_time_unit)] | None = None
    """The unit of the times, such as `ms`. Null is the heading's unit, or seconds."""
    molecules: Annotated[Count, Field(ge=5, le=10**6)] = 200
    """The molecules of `S` that the range of the pilot's signal becomes, for the circuit."""
    simulated: bool = False
    """Whether the recording is itself simulated, so that the results say so."""
    folder: FilePath | None = None
    """The recordings of the workflow's target `decode`."""
    pilot_bits: Count | None = None
    """In place of `stream.pilot`: so many of the first of `stream.bits`."""

"""The media and the detectors: each one's name in a config, and its class."""

from typing import TYPE_CHECKING, Annotated, Literal

from chemrx.config.base import AnyCase

MEDIA = {"box": "box.medium:Box"}
# With the sections whose `detectors` may name it. Tables of single symbols follow this order.
DETECTORS = {
    "molecular": ("molecular:Molecular", "ber"),
    "map": ("map_filter:MapFilter", "ber"),
    "one_sample": ("one_sample:OneSample", "ber"),
    "optimal": ("optimal:Optimal", "ber"),
    "no_reset": ("molecular:Molecular", "stream"),
    "reset": ("molecular:Cleared", "stream"),
    "feedback": ("feedback:Feedback", "stream"),
}

if TYPE_CHECKING:
    MediumName = str
    DetectorName = str
    StreamDetector = str
else:
    MediumName = Annotated[Literal[*MEDIA], AnyCase]
    DetectorName, StreamDetector = (
        Annotated[Literal[*(name for name, row in DETECTORS.items() if use in row)], AnyCase]
        for use in ("ber", "stream")
    )

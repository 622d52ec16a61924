"""The media, the detectors and the families of circuits: each name in a config, with its class."""

from typing import TYPE_CHECKING, Annotated, Literal

from chemrx.config.base import AnyCase

MEDIA = {
    "box": "box.medium:Box",
    "free": "free.medium:Free",
    "duct": "duct.medium:Duct",
    "measured": "measured:Measured",
    "bath": "bath:Bath",
}
# With the sections whose `detectors` may name it. Tables of single symbols follow this order.
DETECTORS = {
    "molecular": ("molecular:Molecular", "ber"),
    "map": ("map_filter:MapFilter", "ber"),
    "one_sample": ("one_sample:OneSample", "ber"),
    "optimal": ("optimal:Optimal", "ber"),
    "no_reset": ("molecular:Molecular", "stream"),
    "reset": ("molecular:Cleared", "stream"),
    "feedback": ("feedback:Feedback", "stream"),
    "threshold": ("counting.threshold:Threshold", "ber", "stream"),
    "weighted_sum": ("counting.weighted_sum:WeightedSum", "ber", "stream"),
    "equaliser": ("counting.equaliser:Equaliser", "stream"),
    "sequence": ("counting.sequence:Viterbi", "ber", "stream"),
}
# The simplest comes first.
FAMILIES = {
    "counter": "counter:Counter",
    "likelihood": "likelihood:Likelihood",
    "filters": "filters:Filters",
    "timed": "timed:Timed",
    "equaliser": "equaliser:Equaliser",
}

# These count the molecules themselves. A link that has no other needs no circuit.
COUNTING = {name for name, row in DETECTORS.items() if row[0].startswith("counting.")}
# These have no margin by which rare errors could be sought.
UNGRADED = {"one_sample", "optimal"}

if TYPE_CHECKING:
    MediumName = str
    FamilyName = str
    DetectorName = str
    StreamDetector = str
else:
    MediumName = Annotated[Literal[*MEDIA], AnyCase]
    FamilyName = Annotated[Literal[*FAMILIES], AnyCase]
    DetectorName, StreamDetector = (
        Annotated[Literal[*(name for name, row in DETECTORS.items() if use in row)], AnyCase]
        for use in ("ber", "stream")
    )

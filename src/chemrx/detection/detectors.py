"""The detectors, by their names in the config."""

from chemrx.detection.base import Detector
from chemrx.detection.map_filter import MapFilter
from chemrx.detection.molecular import Molecular
from chemrx.detection.one_sample import OneSample
from chemrx.detection.optimal import Optimal

DETECTORS: dict[str, type[Detector]] = {
    "molecular": Molecular,
    "map": MapFilter,
    "one_sample": OneSample,
    "optimal": Optimal,
}

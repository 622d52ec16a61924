"""The detectors' classes, by their names in the config."""

from pkgutil import resolve_name

from chemrx.config import choices
from chemrx.detection.base import Detector

DETECTORS: dict[str, type[Detector]] = {
    name: resolve_name(f"chemrx.detection.{row[0]}") for name, row in choices.DETECTORS.items()
}

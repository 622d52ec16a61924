"""The model files behind an export."""

from pathlib import Path

from chemrx.circuit.source import module_files, receiver_sources
from chemrx.config import Config
from chemrx.promoter.folders import model_sources


def export_sources(config: Config) -> list[Path]:
    """Every file whose edit changes the export."""
    promoters = model_sources(config)
    return list(dict.fromkeys([*receiver_sources(config), *module_files(config), *promoters]))

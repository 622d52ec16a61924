"""The model files behind an export."""

from pathlib import Path

from chemrx.config import Config
from chemrx.design.source import module_files, receiver_sources
from chemrx.promoter.folders import model_paths
from chemrx.sbml import model_files


def export_sources(config: Config) -> list[Path]:
    """Every file whose edit changes the export."""
    promoters = (file for path in model_paths(config) for file in model_files(path))
    return list(dict.fromkeys([*receiver_sources(config), *module_files(config), *promoters]))

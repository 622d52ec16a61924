"""The files of an export, and the settings and models that they depend on."""

from pathlib import Path

from chemrx.circuit.source import module_files, receiver_sources
from chemrx.config import Config
from chemrx.config.root import LINK_KEYS
from chemrx.export.checks import has_link, has_population
from chemrx.promoter.folders import model_sources

KEYS = (
    "format",
    *LINK_KEYS,
    "stream",
    "fit",
    "export",
    "ber.until",
)
MODELS, LINK, DIAGRAM = "models", "link.xml", "reactions"
ARCHIVE, COURSES, COMPARISON = "experiments.omex", "time_courses.csv", "archive_check.csv"
POPULATION = ("population.xml", "population.ant")


def export_files(config: Config) -> list[str]:
    """What `write_exports` puts beside the folder `MODELS`."""
    files = ["receiver.xml", "receiver.ant", ARCHIVE, COURSES, "provenance.json"]
    files += [f"{DIAGRAM}.{kind}" for kind in ("png", "pdf", "csv")]
    files += POPULATION if has_population(config) else ()
    return [*files, LINK] if has_link(config) else files


def column_id(experiment: str, index: int | None) -> str:
    """In the archive, the id of the data for a model's species at that index, or for time."""
    return f"{experiment}_time" if index is None else f"{experiment}_species_{index}"


def export_sources(config: Config) -> list[Path]:
    """Every file whose edit changes the export."""
    promoters = model_sources(config)
    return list(
        dict.fromkeys(
            [*receiver_sources(config), *module_files(config), *promoters, *config.channel.files]
        )
    )

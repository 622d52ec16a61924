"""Write everything for other tools into one folder."""

from pathlib import Path

from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.export.archive import write_archive
from chemrx.export.courses import time_courses
from chemrx.export.layout import ARCHIVE, COURSES, DIAGRAM, KEYS, LINK, MODELS, POPULATION
from chemrx.export.models import Exporter
from chemrx.plots.diagram import diagram_table, draw_diagram
from chemrx.support.files import write_text
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv


def write_exports(config: Config, folder: Path) -> None:
    """Write the models, the archive, its time courses and the diagram. Returns nothing.

    Args:
        config: the link. Its section `export` says how to write the files.
        folder: where to write. Files of the same names are replaced.
    """
    warn_of_unused(config, "export")
    exporter = Exporter(config)
    models = [*exporter.receivers(), *exporter.streams(), *exporter.promoters()]
    first = models[0]
    stems = [(f"{MODELS}/{exported.name}", exported) for exported in models]
    for stem, exported in [("receiver", first), *stems]:
        write_text(folder / f"{stem}.xml", (exported.uncertain or exported.model).sbml)
        write_text(folder / f"{stem}.ant", exported.antimony)
    digests = {each.name: (each.uncertain or each.model).digest for each in models}
    if drawn := first.population:
        for name, text in zip(POPULATION, (drawn.sbml, drawn.to_antimony()), strict=True):
            write_text(folder / name, text)
        digests["population"] = drawn.digest
    if link := exporter.link():
        write_text(folder / LINK, link.sbml)
        digests["link"] = link.digest
    write_archive(folder / ARCHIVE, models)
    write_csv(folder / COURSES, time_courses(models))
    write_csv(folder / f"{DIAGRAM}.csv", diagram_table(first.model.network))
    draw_diagram([folder / f"{DIAGRAM}.{kind}" for kind in ("png", "pdf")], first.model.network)
    write_provenance(folder / "provenance.json", config.only(KEYS).resolved(), digests)

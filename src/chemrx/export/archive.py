"""Pack the models and their SED-ML as a COMBINE archive."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import libcombine

from chemrx.export.models import Exported
from chemrx.export.sedml import sedml_text
from chemrx.support.files import atomic_path

EXPERIMENT = "experiments.sedml"
_FORMAT = "http://identifiers.org/combine.specifications/"


def write_archive(path: Path, models: Sequence[Exported]) -> None:
    """Write the archive. It holds no date, so the same models give the same bytes."""
    files = {EXPERIMENT: ("sed-ml", sedml_text(models))}
    files |= {f"{exported.name}.xml": ("sbml", exported.model.sbml) for exported in models}
    manifest = libcombine.CaOmexManifest()
    for name, (kind, _) in ({".": ("omex", "")} | files).items():
        content = manifest.createContent()
        content.setLocation(name)
        content.setFormat(_FORMAT + kind)
        content.setMaster(name == EXPERIMENT)
    texts = {"manifest.xml": libcombine.writeOMEXToString(manifest)}
    texts |= {name: text for name, (_, text) in files.items()}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, text in texts.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)

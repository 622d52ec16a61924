"""Check a file, whichever kind it is."""

import dataclasses
import re
from pathlib import Path

from chemrx import limits
from chemrx.config import Config
from chemrx.config.loading import read_settings
from chemrx.errors import ChemrxError, Finding
from chemrx.support.files import read_text
from chemrx.support.gathering import gathering


def check_file(
    path: str | Path, *, engine: str | None = None, method: str | None = None
) -> list[Finding]:
    """Find every problem of a model or a config, as `chemrx check` does.

    Args:
        path: an Antimony, SBML or YAML file.
        engine, method: how a model is to be simulated, as for `simulate`. A config takes neither.

    Returns:
        The findings, errors first. An empty list is a clean bill.
    """
    file = Path(path)
    found: list[Finding] = []
    with gathering(found):
        if _is_config(file):
            from chemrx.check.study import settings_findings

            if engine or method:
                raise ChemrxError(f"{file}: a config names its own engine. Set ber.engine.")
            found += settings_findings(read_settings(file))
        else:
            from chemrx.check.model import model_file_findings

            found += model_file_findings(file, engine, method)
    return sorted(map(_shortened, found), key=lambda finding: finding.severity)


def _shortened(finding: Finding) -> Finding:
    if finding.file is None or not Path(finding.file).is_relative_to(Path.cwd()):
        return finding
    return dataclasses.replace(finding, file=str(Path(finding.file).relative_to(Path.cwd())))


def _is_config(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in (".yaml", ".yml", ".json", ".ant", ".xml", ".sbml"):
        return suffix in (".yaml", ".yml", ".json")
    # A reaction may be named `receiver`, but its line has an arrow or a bracket.
    section = rf"^({'|'.join(Config.model_fields)}):[^>(\n]*$"
    return re.search(section, read_text(file, limits.MODEL_BYTES), re.M) is not None

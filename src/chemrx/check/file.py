"""Check a file, whichever kind it is."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chemrx import limits
from chemrx.config import Config
from chemrx.config.loading import read_settings
from chemrx.errors import ChemrxError, Finding
from chemrx.support.files import read_text
from chemrx.support.gathering import gathering


def check_file(
    path: str | Path,
    *,
    engine: str | None = None,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    volume: str | None = None,
    molecules: float | None = None,
) -> list[Finding]:
    """Find every problem of a model or a config, as `chemrx check` does.

    Args:
        path: an Antimony, SBML or YAML file.
        engine, method: how a model is to be simulated, as for `simulate`. A config takes neither.
        overrides: values that replace a config's, as in `load_config`, or a model's.
        volume, molecules: a model's size, as for `simulate`.

    Returns:
        The findings, errors first. An empty list is a clean bill.
    """
    file = Path(path)
    found: list[Finding] = []
    with gathering(found):
        if _is_config(file):
            how: dict[str, Any] = {"volume": volume, "molecules": molecules}
            return check_config(file, engine=engine, method=method, overrides=overrides, **how)
        from chemrx.check.model import model_file_findings

        found += model_file_findings(file, engine, method, overrides, volume, molecules)
    return _in_order(found)


def check_config(
    file: Path | None,
    *,
    engine: str | None = None,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    volume: str | None = None,
    molecules: float | None = None,
) -> list[Finding]:
    """`check_file`, for a file that is known to be a config, or for the defaults."""
    from chemrx.check.study import settings_findings

    found: list[Finding] = []
    with gathering(found):
        if engine or method:
            raise ChemrxError(f"{file or '--set'}: a config names its own engine. Set ber.engine.")
        if volume is not None or molecules is not None:
            raise ChemrxError(f"{file or '--set'}: --volume and --molecules are for a model alone.")
        found += settings_findings(read_settings(file, overrides))
    return _in_order(found)


def _in_order(found: list[Finding]) -> list[Finding]:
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

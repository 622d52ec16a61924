"""The record that travels with a result."""

import hashlib
import json
import platform
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from chemrx.support.files import write_text
from chemrx.support.resources import PACKAGE
from chemrx.support.version import VERSION

FORMAT = 1
_PACKAGES = (
    "antimony",
    "libroadrunner",
    "numba",
    "numpy",
    "python-libsbml",
    "scipy",
    "snakemake",
    "tellurium",
)


def provenance(settings: Mapping[str, Any], models: Mapping[str, str]) -> dict[str, Any]:
    """The resolved `settings` and their seed, the versions in use, and each model's SHA-256."""
    code = hashlib.sha256()
    for source in sorted(PACKAGE.rglob("*.py")):
        if "_bundle" not in source.relative_to(PACKAGE).parts:
            code.update(source.read_bytes())
    return {
        "format": FORMAT,
        "seed": settings.get("seed"),
        "config": dict(settings),
        "model_sha256": dict(models),
        "code_sha256": code.hexdigest(),
        "versions": {"python": platform.python_version(), "chemrx": VERSION}
        | {package: _version(package) for package in _PACKAGES},
    }


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        # conda installs some libraries without the record that pip leaves.
        return None


def write_provenance(path: Path, settings: Mapping[str, Any], models: Mapping[str, str]) -> None:
    """Write `provenance` as JSON."""
    write_text(path, json.dumps(provenance(settings, models), indent=2) + "\n")

"""The names of a fit's files. The workflow reads them without importing the science."""

import re
from collections.abc import Iterable
from pathlib import Path

from chemrx.config import Config
from chemrx.config.fit import FitConfig
from chemrx.sbml import model_files
from chemrx.support.resources import bundle

FIGURES = (
    *("fit_curves", "fit_errors", "fit_peaks"),
    *("fit_waterfall", "fit_residuals", "fit_likelihood"),
)
TABLES = ("parameters", "summary", "data", "peak_integral", *FIGURES)
# The figure of all promoters' errors. Its numbers are those of summary.csv.
SUMMARY_FIGURE = "fit_summary"
OTHER_PROMOTERS = "other_promoters"
# The shipped file, not a user's copy: data does not change when the model to fit is edited.
STAND_IN_MODEL = bundle() / "models" / "promoter_three_state.ant"
# The authors' files that end in _YFP.mat instead are processed and shifted in time.
MAT_ENDING = "_size.mat"


def mat_files(folder: Path) -> list[Path]:
    """The MATLAB files to fit, in a folder and below it."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.name.lower().endswith(MAT_ENDING) and not path.name.startswith(".")
    )


def model_path(config: Config, name: str) -> Path:
    """The file of the model that `fit.models` calls `name`."""
    return config.fit.settings_of(name).model or config.model_file(f"promoter_{name}.ant")


def model_sources(config: Config) -> list[Path]:
    """The models that a fit reads, with their imports."""
    fitted = [model_path(config, name) for name in config.fit.models]
    models = fitted + [STAND_IN_MODEL] * (config.fit.data is None)
    return [file for model in models for file in model_files(model)]


def data_files(settings: FitConfig) -> list[Path]:
    """The user's files that a fit reads."""
    paths = filter(None, (settings.data, settings.input.table))
    return [file for path in paths for file in (mat_files(path) if path.is_dir() else [path])]


def figure_stems(settings: FitConfig) -> list[str]:
    """The figures of one promoter that these settings give numbers for."""
    absent = {
        "fit_peaks": settings.input.table is not None,
        "fit_likelihood": not settings.intervals,
    }
    return [stem for stem in FIGURES if not absent.get(stem)]


def folder_names(promoters: Iterable[str]) -> list[str]:
    """A safe and distinct folder name for each promoter."""
    names: list[str] = []
    for promoter in promoters:
        name = re.sub(r"[^A-Za-z0-9]+", "_", promoter).strip("_")[:60] or "promoter"
        while name.lower() in map(str.lower, names):
            name += "_"
        names.append(name)
    return names

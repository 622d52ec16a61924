"""Read Hansen and O'Shea's MATLAB files, in the layout that third-party loaders describe."""

from collections import defaultdict
from collections.abc import Container, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from chemrx import limits
from chemrx.errors import ChemrxError, log
from chemrx.promoter import published
from chemrx.promoter.data.columns import name_key
from chemrx.promoter.data.measurements import SUPPLIED, Measurements, Point, profile_positions
from chemrx.promoter.folders import MAT_ENDING, mat_files
from chemrx.promoter.model.profiles import Profile

# The experiment lasts 160 minutes. Much later times must be in another unit.
_LATEST = 1000.0


def read_mat_folder(folder: Path, profiles: Sequence[Profile]) -> list[Measurements]:
    """The mean YFP over cells, from each `<promoter>_<condition>_size.mat`."""
    positions = profile_positions(profiles)
    files: dict[str, dict[int, Path]] = defaultdict(dict)
    names = {name_key(name): name for name in published.three_state_parameters()}
    for path in mat_files(folder):
        promoter, condition = _split(path.name[: -len(MAT_ENDING)], positions)
        if not promoter:
            log.warning("%s is left out: its name is not a promoter and a profile's name.", path)
            continue
        promoter = names.setdefault(name_key(promoter), promoter)
        if (first := files[promoter].setdefault(positions[condition], path)) != path:
            raise ChemrxError(f"{path}: it has the promoter and condition of {first}. Keep one.")
    if not files:
        raise ChemrxError(
            f"{folder}: it holds no file named <promoter>_<condition>{MAT_ENDING}, such as "
            f"DCS2_DM_10min_100nM{MAT_ENDING}. Point fit.data to their folder, or to a table."
        )
    result = []
    for promoter, paths in sorted(files.items()):
        if len(paths) < len(profiles):
            counts = (len(paths), len(profiles))
            log.warning("%s: %s has files for %d of the %d profiles.", folder, promoter, *counts)
        points = [
            Point(position, "", time, value)
            for position, path in paths.items()
            for time, value in zip(*_mean_course(path), strict=True)
        ]
        result.append(Measurements.of(promoter, SUPPLIED, profiles, points))
    return result


def _split(stem: str, profiles: Container[str]) -> tuple[str, str]:
    """A file's promoter and profile, or nothing. Either name may hold underscores."""
    words = stem.split("_")
    for count in range(1, len(words)):
        condition = name_key("_".join(words[count:]))
        # The 2 of DCS2_DM_10min_3uM_2 marks a copy, and not the second profile.
        if condition in profiles and (count == 1 or not condition.isdecimal()):
            return "_".join(words[:count]), condition
    return "", ""


def _mean_course(path: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if path.stat().st_size > limits.FIT_TABLE_BYTES:
        raise ChemrxError(
            f"{path}: it is larger than the limit of {limits.FIT_TABLE_BYTES:,} bytes."
        )
    try:
        fields = loadmat(path, variable_names=("time", "YFP"))
        time, cells = np.ravel(fields["time"]).astype(float), np.array(fields["YFP"], dtype=float)
    except KeyError as error:
        raise ChemrxError(f"{path}: it has no field {error}. It needs time and YFP.") from None
    except NotImplementedError:
        raise ChemrxError(f"{path}: it is in MATLAB's format 7.3. Save it with -v7.") from None
    except Exception as error:  # SciPy has no one exception for a damaged file
        raise ChemrxError(f"{path}: not a readable MATLAB file ({error}).") from None
    if cells.ndim != 2 or len(time) not in cells.shape:
        raise ChemrxError(
            f"{path}: YFP has the shape {cells.shape}, but there are {len(time)} times. "
            "It should be cells × times."
        )
    if not (np.all(np.diff(time) > 0) and np.all(np.abs(time) < _LATEST)):
        raise ChemrxError(f"{path}: time should rise, in minutes from the first pulse.")
    known = np.ma.masked_invalid(cells if cells.shape[1] == len(time) else cells.T)
    present = known.count(axis=0) > 0
    if not present.any():
        raise ChemrxError(f"{path}: YFP holds no values. Remove the file.")
    return time[present], np.asarray(known.mean(axis=0))[present]

"""Published facts about Hansen and O'Shea's experiment. data/README.md gives their sources."""

from pathlib import Path

import numpy as np
import pandas as pd

# The promoter that the paper studies in depth.
LEAD_PROMOTER = "DCS2"
# 64 frames, in minutes from the first pulse.
SAMPLE_TIMES = -5.0 + 2.5 * np.arange(64)

_FOLDER = Path(__file__).parent / "data"


def input_profiles() -> pd.DataFrame:
    """One row for each of the 30 Msn2 profiles."""
    return pd.read_csv(_FOLDER / "input_profiles.csv")


def three_state_parameters() -> dict[str, dict[str, float]]:
    """The three-state model's published parameters, by promoter."""
    table = pd.read_csv(_FOLDER / "three_state_parameters.csv", index_col="promoter")
    return {str(name): dict(row.astype(float)) for name, row in table.iterrows()}


def paper_errors() -> pd.DataFrame:
    """The errors that Chou reports against the measurements, by promoter and model."""
    return pd.read_csv(_FOLDER / "paper_errors.csv")

"""The paper's error rates, which are those of the target `ber`."""

import pandas as pd

from chemrx.config import Config
from chemrx.studies.paper.ensembles import pulse_end
from chemrx.studies.paper.tables import NotApplicable, Tables, attempted


def error_tables(config: Config, rates: pd.DataFrame) -> Tables:
    """From both engines' error rates, the main engine's first."""

    def selection(*detectors: str) -> pd.DataFrame:
        rows = rates[rates["detector"].isin(detectors)]
        if rows.empty:
            raise NotApplicable(f"ber.detectors does not list {' or '.join(detectors)}.")
        return rows.assign(duration=pulse_end(config), symbols=config.symbols.count)

    return {
        "diffusion_errors": attempted(selection, "molecular", "map"),
        "diffusion_one_sample": attempted(selection, "one_sample"),
    }

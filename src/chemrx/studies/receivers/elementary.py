"""What the Hill block leaves out: the noise and the lag of a gate of binding sites."""

import itertools

import numpy as np
import pandas as pd

from chemrx.channel import prepare_channel
from chemrx.config import Config
from chemrx.design.gates import Gate
from chemrx.design.paper import hill_curves
from chemrx.studies.receivers.comparison import (
    Study,
    checked_receiver,
    labelled,
    side_by_side,
    variant,
)

_POINTS = 200


def elementary_study(config: Config, threads: int = 1) -> Study:
    """The gates' steady responses, and the error rate for each speed and copy number."""
    study = config.receivers.elementary
    end = config.symbols.longest
    ber = {"until": end, "step": end, "runs": study.runs, "detectors": "molecular"}
    base = variant(config, {"receiver.receptors": study.receptors, "ber": ber})
    chain = checked_receiver(base.updated({"receiver.filter": "elementary"}))
    grid = list(itertools.product(study.speeds, study.copies))
    # The steady response, and so the fit, depends on neither.
    models = {"hill": checked_receiver(base)} | {
        f"elementary_{speed:g}_{copies}": chain.with_values(
            {"gate_speed": speed, "gate_copies": copies}
        )
        for speed, copies in grid
    }
    rows = [("hill", None, None), *(("elementary", *point) for point in grid)]
    labels = pd.DataFrame(rows, columns=["filter", "gate_speed", "gate_copies"])
    table = side_by_side(base, list(models.values()), threads).table.query("time == @end")
    table = labelled(table, labels.assign(receptors=study.receptors))

    curves = []
    for symbol, (hill, span) in enumerate(hill_curves(base, prepare_channel(base.channel, end))):
        counts = np.linspace(*span, _POINTS)
        block, gate = hill(counts), Gate(chain, symbol).response(counts)
        columns = {"filter": symbol, "signal": counts, "hill": block, "elementary": gate}
        curves.append(pd.DataFrame(columns | {"gap_share": (gate - block) / block.max()}))
    return Study({"elementary": table, "elementary_response": pd.concat(curves)}, models)

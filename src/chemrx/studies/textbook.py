"""The field's standard experiments, each simulated beside its theory."""

import numpy as np
import pandas as pd

from chemrx.link.prepared import Link
from chemrx.support.seeds import derive_seed

_RUNS = 1000


def sampled_means(link: Link) -> pd.DataFrame:
    """`time, theory, mean, standard_error, runs`: `S` for the last symbol, exact and simulated."""
    channel, sent, times = link.channel, link.emissions[-1], link.times[1:]
    counts = np.zeros((_RUNS, times.size))
    for kind, (part, own) in enumerate(zip(channel.parts, channel.routed(sent), strict=True)):
        counter = part.medium.counter(part, times)
        for run in range(_RUNS):
            counter.start(derive_seed(link.config.seed, "textbook", kind, run))
            counts[run] += counter.advance([own, *part.interference], times)
    columns = {"time": times, "theory": channel.mean(sent, times), "mean": counts.mean(axis=0)}
    errors = counts.std(axis=0, ddof=1) / np.sqrt(_RUNS)
    return pd.DataFrame(columns | {"standard_error": errors, "runs": _RUNS})

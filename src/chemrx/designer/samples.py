"""A few runs of a designed receiver, to look at."""

import numpy as np
import pandas as pd

from chemrx.circuit.contract import outputs
from chemrx.circuit.inputs import inputs
from chemrx.design.trials import Trials
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

_POINTS, _RUNS, _PERIODS = 120, 3, 8


def sample_runs(trials: Trials) -> pd.DataFrame:
    """`run, period, sent, time`, each input and each output. A stream is one run."""
    config, symbols, parts = trials.config, trials.symbols, []
    names = [*inputs(config.channel), *outputs(symbols)]
    engine, channel = trials.engine({}, names), trials.channel(0, _PERIODS)
    seed = derive_seed(config.seed, "samples")

    def keep(run: int, period: int, sent: int, times: Array, amounts: Array) -> None:
        labels = pd.DataFrame({"run": run, "period": period, "sent": sent, "time": times})
        parts.append(labels.join(pd.DataFrame(amounts, columns=names)))

    if trials.period:
        order = np.random.default_rng(seed).permutation(np.arange(_PERIODS) % symbols).tolist()
        for sent, turns in zip(order, trials.periods(channel, [engine], order, seed), strict=True):
            for _, signal, edges in turns:
                times = np.linspace(edges[0], edges[-1], _POINTS + 1)[1:]
                keep(0, len(parts), sent, times, trials.advance(engine, signal, edges, times))
    else:
        paths, times = trials.paths(channel), np.linspace(0, trials.until, _POINTS + 1)
        for run in range(symbols * _RUNS):
            signal = paths.draw(trials.sent[run // _RUNS], derive_seed(seed, "channel", run))
            keep(
                run,
                0,
                run // _RUNS,
                times,
                engine.run(times, signal, derive_seed(seed, run)).amounts,
            )
    return pd.concat(parts, ignore_index=True)

"""The link without diffusion, where the transmitter sets the input exactly."""

import numpy as np
import pandas as pd

from chemrx.circuit.contract import ACTIVE, INPUT, missing, outputs
from chemrx.circuit.hill import Hill, clipped_log_probability, fit_ends, fit_hill
from chemrx.circuit.ids import hill_names
from chemrx.config import Config
from chemrx.detection.filters import clipped_filter, exact_filter, hill_filter, intermediate_filter
from chemrx.detection.receptors import receptor_constants, receptor_findings
from chemrx.engines import Trace, make_engine
from chemrx.errors import enforce
from chemrx.sbml import Model
from chemrx.signals import Steps
from chemrx.studies.paper.ensembles import by_filter, comparison, time_grid, usable_engine
from chemrx.studies.paper.tables import Tables
from chemrx.support.seeds import derive_seed

_SPECIES = (ACTIVE, *outputs(2))


class Colocated:
    """The two pulses, and the model with a Hill function fitted to each."""

    def __init__(self, config: Config, model: Model) -> None:
        purpose, link = "the co-located link", config.paper.colocated
        names = [*hill_names(0), *hill_names(1)]
        absent = missing(model, purpose, [INPUT, *outputs(2)], ["g_minus", *names])
        enforce([*absent, *receptor_findings(model, purpose)])
        self.config, self.amplitudes = config, [float(a) for a in link.amplitudes]
        self.pulses = [
            Steps.from_durations([(link.duration, a)], then=link.basal) for a in self.amplitudes
        ]
        self.ends = fit_ends(self.amplitudes, config.receiver.hill_range)
        self.hills: list[Hill] = list(map(fit_hill, self.amplitudes, self.ends))
        coefficients = (value for hill in self.hills for value in hill)
        self.model = model.with_values(dict(zip(names, coefficients, strict=True)))
        receptors, self.g_plus = receptor_constants(model)
        self.receptors, self.g_minus = round(receptors), model.network.start("g_minus")
        self.times = time_grid(link.until, 161, link.duration)

    def tables(self) -> Tables:
        """The tables of all its figures."""
        engine, runs = usable_engine(self.model, self.config.paper.engine), self.config.paper.runs
        made = make_engine(self.model, engine, input=INPUT, observe=_SPECIES, watch=ACTIVE)
        parts = []
        for symbol, pulse in enumerate(self.pulses):
            seeds = (derive_seed(self.config.seed, "colocated", symbol, r) for r in range(runs))
            traces = [made.run(self.times, pulse, seed) for seed in seeds]
            parts.append((*self._filters(symbol, traces), self._deterministic(symbol, traces)))
        names = ("colocated_intermediate", "colocated_circuit", "colocated_deterministic")
        labels = {"duration": self.config.paper.colocated.duration, "runs": runs, "engine": engine}
        joined = (pd.concat(part).assign(**labels) for part in zip(*parts, strict=True))
        return dict(zip(names, joined, strict=True)) | {
            "colocated_matched": self._matched(),
            "colocated_hill": self._hill_fits(),
            "colocated_renewal": self._renewal(),
        }

    def _filters(self, symbol: int, traces: list[Trace]) -> tuple[pd.DataFrame, pd.DataFrame]:
        pulse, times, g_minus, rows = self.pulses[symbol], self.times, self.g_minus, []
        for _, history in traces:
            assert history is not None
            rows.append(
                [
                    exact_filter(
                        history, self.pulses, times, receptors=self.receptors, g_plus=self.g_plus
                    ),
                    intermediate_filter(history, pulse, self.pulses, times, g_minus=g_minus),
                    clipped_filter(history, pulse, self.amplitudes, times, g_minus=g_minus),
                    hill_filter(history, pulse, self.hills, times, g_minus=g_minus),
                ]
            )
        exact, intermediate, clipped, circuit = np.swapaxes(rows, 0, 1)
        first = {"exact": exact[0], "intermediate": intermediate[0]}
        second = {"exact": exact[0], "clipped": clipped[0], "circuit": circuit[0]}
        return (
            by_filter(symbol, times, first | comparison(symbol, exact, intermediate)),
            by_filter(symbol, times, second | comparison(symbol, exact, circuit)),
        )

    def _deterministic(self, symbol: int, traces: list[Trace]) -> pd.DataFrame:
        solver = make_engine(self.model, "roadrunner", "ode", input=INPUT, observe=_SPECIES)
        amounts = np.stack([trace.amounts for trace in traces])
        columns = {
            "deterministic": solver.run(self.times, self.pulses[symbol]).amounts,
            "one_run": amounts[0],
            "mean": amounts.mean(axis=0),
            "sd": amounts.std(axis=0, ddof=1),
        }
        table = by_filter(symbol, self.times, columns).rename(columns={"filter": "species"})
        return table.assign(species=np.array(_SPECIES)[table["species"]])

    def _matched(self) -> pd.DataFrame:
        z = np.geomspace(min(self.amplitudes) / 20, 2 * max(self.amplitudes), 1000)
        return pd.concat(
            pd.DataFrame({"symbol": k, "amplitude": a, "reference": z, "phi": np.log(z) - z / a})
            for k, a in enumerate(self.amplitudes)
        )

    def _hill_fits(self) -> pd.DataFrame:
        counts = np.union1d(np.linspace(0, max(self.ends), 401), self.amplitudes)
        symbols = pd.Series(counts).map({a: k for k, a in enumerate(self.amplitudes)})
        parts = []
        for k, (a, hill) in enumerate(zip(self.amplitudes, self.hills, strict=True)):
            curves = {"target": clipped_log_probability(a, counts), "hill": hill(counts)}
            fit = {"fit_start": a / np.log(a), "fit_end": self.ends[k], **hill._asdict()}
            index = {"filter": k, "count": counts, "amplitude_of_symbol": symbols}
            parts.append(pd.DataFrame(index | curves | fit))
        return pd.concat(parts)

    def _renewal(self) -> pd.DataFrame:
        """The number A(t) of activations during the pulse, beside the renewal theorem's."""
        engine, runs = usable_engine(self.model, "compiled"), self.config.paper.renewal_runs
        made = make_engine(self.model, engine, input=INPUT, observe=(ACTIVE,), watch=ACTIVE)
        times, parts = np.linspace(0, self.config.paper.colocated.duration, 26)[1:], []
        for symbol, amplitude in enumerate(self.amplitudes):
            counts = np.empty((runs, times.size))
            for run in range(runs):
                seed = derive_seed(self.config.seed, "renewal", symbol, run)
                history = made.run(times, self.pulses[symbol], seed).watched
                assert history is not None
                rises = history.times[1:][np.diff(history.values) > 0]
                counts[run] = rises.searchsorted(times, side="right")
            waits = 1 / np.array([self.g_plus * amplitude, self.g_minus])
            cycle, spread = waits.sum(), np.hypot(*waits)
            columns = {
                "mean": counts.mean(axis=0),
                "variance": counts.var(axis=0, ddof=1),
                "renewal_mean": self.receptors * times / cycle,
                "renewal_variance": self.receptors * spread**2 * times / cycle**3,
                "printed_ratio": spread / (cycle * np.sqrt(self.receptors * times)),
                "steady_active": self.receptors / (cycle * self.g_minus),
            }
            parts.append(pd.DataFrame({"symbol": symbol, "time": times} | columns))
        return pd.concat(parts).assign(runs=runs, engine=engine)

"""The diffusion link's traces: the medium, the input, the filters and the outputs."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from chemrx.circuit import ids
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled, missing, outputs
from chemrx.detection.base import decide
from chemrx.detection.posterior import Template
from chemrx.detection.receptors import receptor_constants, receptor_findings
from chemrx.engines import Trace, make_engine
from chemrx.errors import ChemrxError
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.studies.paper.ensembles import (
    by_filter,
    comparison,
    pulse_end,
    require,
    time_grid,
    usable_engine,
)
from chemrx.studies.paper.medium import medium_slice
from chemrx.studies.paper.tables import NotApplicable, Tables, attempted
from chemrx.support.seeds import derive_seed


class Diffusion:
    """One designed receiver in the config's channel."""

    def __init__(self, link: Link) -> None:
        config, (receptors, model) = link.config, max(link.models.items())
        self.config, self.channel, self.model = config, link.channel, model
        self.emissions = link.emissions
        self.outputs = outputs(config.symbols.count)
        self.times = time_grid(config.ber.until, 321, pulse_end(config))
        self.engine = usable_engine(model, config.paper.engine)
        self._labels = {
            "duration": pulse_end(config),
            "receptors": receptors,
            "runs": config.paper.runs,
            "engine": self.engine,
        }

    def tables(self) -> Tables:
        """The tables of all its figures."""
        return {
            "diffusion_medium": attempted(
                medium_slice, self.channel, self.emissions, pulse_end(self.config)
            ),
            "diffusion_count": self.count(),
            "diffusion_filters": attempted(self.filters),
            "diffusion_outputs": attempted(self.annihilation),
        }

    def count(self) -> pd.DataFrame:
        """The molecules in the receiver, beside the exact and the steady mean."""
        parts = []
        for symbol, sent in enumerate(self.emissions):
            rates = self.config.symbols.rates
            steady = self.channel.steady_mean(rates[symbol]) if rates else math.inf
            columns = {
                "one_run": self._amounts[symbol, 0, :, 0],
                "mean": self._amounts[symbol, :, :, 0].mean(axis=0),
                "exact_mean": self.channel.mean(sent, self.times),
                "steady_mean": steady if math.isfinite(steady) else math.nan,
            }
            parts.append(pd.DataFrame({"symbol": symbol, "time": self.times} | columns))
        return pd.concat(parts).assign(**self._labels)

    def annihilation(self) -> pd.DataFrame:
        """The outputs of the whole circuit."""
        require(missing(self.model, "this figure", self.outputs))
        parts = []
        for symbol, amounts in enumerate(self._amounts[..., 1:]):
            right = np.mean(decide(amounts) == symbol, axis=0)[:, None]
            columns = {"one_run": amounts[0], "mean": amounts.mean(axis=0), "right_share": right}
            parts.append(by_filter(symbol, self.times, columns))
        return pd.concat(parts).rename(columns={"filter": "output"}).assign(**self._labels)

    def filters(self) -> pd.DataFrame:
        """y_k, which is filter k's product when nothing uses it up, beside Z_k of the same run."""
        symbols, products, drain = len(self.outputs), self.outputs, "k_a"
        if ids.has_contests(symbols, self.model.network.amounts):
            products, drain = tuple(map(ids.filter_product, range(symbols))), "k_vote"
        require(missing(self.model, "the comparison with Z_k", products, [drain]))
        require(receptor_findings(self.model, "the filter Z_k"))
        try:
            model = self.model.with_values({drain: 0})
        except ChemrxError:
            raise NotApplicable(f"a rule defines {drain}, so it cannot be switched off.") from None
        template = Template.of_channel(self.channel, self.emissions)
        constants, parts = receptor_constants(model), []
        for symbol, traces in enumerate(self._runs(model, products, ACTIVE)):
            made = np.stack([trace.amounts for trace in traces])
            histories = [trace.watched for trace in traces if trace.watched is not None]
            scores = np.stack([template.filter(h, self.times, *constants) for h in histories])
            columns = {"map": scores[0], "circuit": made[0]} | comparison(symbol, scores, made)
            parts.append(by_filter(symbol, self.times, columns))
        return pd.concat(parts).assign(**self._labels)

    @cached_property
    def _amounts(self) -> Array:
        """The input and then the model's outputs, by symbol, run, time and species."""
        species = (INPUT, *(name for name in self.outputs if name in self.model.network.amounts))
        return np.array([[t.amounts for t in runs] for runs in self._runs(self.model, species)])

    def _runs(
        self, model: Model, observe: tuple[str, ...], watch: str | None = None
    ) -> Iterator[list[Trace]]:
        engine = make_engine(model, self.engine, input=INPUT, observe=observe, watch=watch)
        paths = self.channel.reservoir() if is_coupled(model) else self.channel.paths()
        for symbol, sent in enumerate(self.emissions):
            traces = []
            for run in range(self.config.paper.runs):
                paths.start(derive_seed(self.config.seed, "traces", "channel", symbol, run))
                seed = derive_seed(self.config.seed, "traces", symbol, run)
                traces.append(engine.run(self.times, paths.advance(sent, self.times[-1]), seed))
            yield traces

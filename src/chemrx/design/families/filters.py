"""The paper's circuit: a Hill filter for each symbol, fitted to its formula or tuned."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from chemrx import limits
from chemrx.channel.emissions import frequencies
from chemrx.circuit import ids
from chemrx.circuit.hill import Hill
from chemrx.circuit.production import OtherForm, Production
from chemrx.circuit.settings import overrides_of, replaced
from chemrx.design.brief import Brief
from chemrx.design.family import Designed, Family
from chemrx.design.paper import (
    amplitudes,
    head_starts,
    hill_coefficients,
    paper_coefficients,
    paper_findings,
)
from chemrx.design.surrogates.skellam import SkellamTails, surprise
from chemrx.design.trials import Trials
from chemrx.design.tuning.simulation import Simulation
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import tune
from chemrx.errors import ChemrxError, Finding, log
from chemrx.link.exposure import exposed, stacked
from chemrx.link.loop import run
from chemrx.signals import Array
from chemrx.support.pace import paced
from chemrx.support.seeds import derive_seed

EXPONENTS = (1.0, 4.0)
# A gate that passes 1 at any signal. On the paper's link it makes about as much as its design.
_OPEN = Hill(h=1.0, H=0.01, n=2.0)
_FAINT_COUNT, _HIGHEST_GATE = 50.0, 100.0
_SCOUTING_RUNS, _REACH = 200, 10.0
# The budget holds on the training runs by this many standard errors, so it holds on others too.
_MARGIN = 3.0
# Random starts are tried while the error rate is above this. More symbols get fewer of them.
_GOOD_ENOUGH, _RANDOM_FILTERS = 0.05, 16
_NOT_COMPOSED = (
    "Only the paper's own circuit is composed anew. Write the one you need with `chemrx circuit`, "
    "and make your edits there."
)


class NothingToTune(ChemrxError):
    """The filters would make nothing, whatever their coefficients."""


class Filters(Family):
    """The receiver as it is written, with the coefficients that `receiver.design` asks for."""

    name = "filters"
    description = (
        "The paper's circuit: active receptors make each output through a gate on the signal."
    )

    @classmethod
    def suited(cls, brief: Brief) -> list[Self]:
        # The filters find no symbol's start, use no molecule up, and are not elementary.
        tuned_in_limits = brief.config.chemistry and brief.config.receiver.design == "tuned"
        clogged = (
            brief.period
            and brief.config.receiver.design == "tuned"
            and brief.channel.keeps_molecules
        )
        beyond = (brief.own_clock or clogged or tuned_in_limits) and not brief.obstacle
        return [] if beyond or brief.config.channel.kinds else [cls(brief)]

    def findings(self) -> Iterator[Finding]:
        config, model = self.brief.config, self.brief.link.written
        known, design = model.network.values, config.receiver.design
        filters = [ids.coefficient_names(k, known) for k in range(config.symbols.count)]
        elementary = bool(ids.site_names(0, known))
        yield from paper_findings(config) if design == "paper" else ()
        if design == "paper" and self.brief.period and any(head_starts(config).values()):
            problem = (
                "symbols.priors: the reset of a stream clears the paper's head start for them."
            )
            yield Finding(problem, "Use receiver.design: tuned.", severity="warning")
        if config.receiver.filter == "elementary" and not elementary:
            problem = "receiver.filter: elementary, but the model has no binding sites (K1_0, …)."
            yield Finding(problem, _NOT_COMPOSED, model.name)
        elif design == "tuned" and elementary:
            problem = (
                "receiver.design: tuned needs Hill blocks, since a gate's counts are not Poisson."
            )
            yield Finding(problem, "Use receiver.design: paper, or receiver.filter: hill.")
        elif design != "none" and (absent := [n for own in filters for n in own if n not in known]):
            problem = f"the model has no {', '.join(absent)} for receiver.design: {design} to set."
            mend = "Add them, map them in receiver.names, or set receiver.design: none."
            yield Finding(problem, mend if absent[0] in filters[0] else _NOT_COMPOSED, model.name)
        elif design == "tuned":
            yield from self._form_findings()

    def _form_findings(self) -> Iterator[Finding]:
        brief, model = self.brief, self.brief.model
        known, config = model.network.values, brief.config
        for k in () if config.channel.interferers else config.symbols.silent(brief.until):
            if ids.baseline_name(k) not in known:
                problem = f"symbol {k} is silent until the decision, so no filter can vote for it."
                mend = (
                    f"Add models/baseline.ant to the model, with the rate {ids.baseline_name(k)}."
                )
                yield Finding(problem, mend, model.name)
        try:
            Production.of(model, brief.symbols, ids.designed_names(brief.symbols, known))
        except OtherForm as reason:
            problem = (
                f"receiver.design: tuned needs filters that make Poisson counts, but {reason}."
            )
            yield Finding(problem, "Use the design paper or none for this circuit.", model.name)

    def design(self, budget: float | None) -> Designed:
        """With no budget, the tuned filters make as many molecules as the paper's would."""
        brief, design, rate = self.brief, self.brief.config.receiver.design, math.nan
        if design == "paper":
            channel = brief.channel if brief.period else brief.link.channel
            values = paper_coefficients(
                brief.config, channel, brief.model, overrides_of(brief.config)
            )
            starts = {n: x for n, x in head_starts(brief.config).items() if x and not brief.period}
            values |= brief.unpinned(
                {n: x for n, x in starts.items() if n in brief.model.network.amounts}
            )
        else:
            values, rate = self._tuned(budget) if self._names else ({}, rate)
        return Designed(
            replaced(brief.model, values, f"receiver.design: {design}"), brief.text, rate
        )

    @cached_property
    def _names(self) -> list[str]:
        names = ids.designed_names(self.brief.symbols, self.brief.model.network.values)
        return list(self.brief.unpinned(dict.fromkeys(names, 0)))

    @cached_property
    def _tails(self) -> SkellamTails:
        """Training simulates only the channel and the receptors."""
        brief, runs = self.brief, self.brief.training_runs
        production = Production.of(brief.model, brief.symbols, self._names)
        receivers = [exposed(production, brief.channel)]
        counted, whole = ([list[Array]() for _ in range(brief.symbols)] for _ in range(2))
        records = run(brief.training(runs, "tuning", receivers), receivers)
        for symbol, (rows,) in paced(records, runs * brief.symbols, "training"):
            if runs * rows.shape[1] > limits.TRAINING_CELLS:
                raise ChemrxError(
                    f"{runs:,} training runs with up to {rows.shape[1]:,} molecules are past "
                    f"the limit of {limits.TRAINING_CELLS:,} numbers. Lower receiver.tuning_runs."
                )
            counted[symbol].append(rows[1])
            whole[symbol].append(rows.sum(axis=0))
        # Each molecule that a filter makes becomes a vote against every rival.
        contests = ids.has_contests(brief.symbols, brief.model.network.amounts)
        spending = [stacked(rows) * (brief.symbols - 1 if contests else 1) for rows in whole]
        top = max(rows.shape[1] for rows in spending)
        # A half height far above any signal gains nothing, and floods if the signal rises later.
        ranges = {"h": (1e-9, 1e9), "b": (1e-9, 1e9), "H": (1e-2, 2.0 * top), "n": EXPONENTS}
        tails = SkellamTails(
            production,
            list(map(stacked, counted)),
            spending,
            Space({n: ranges[n[0]] for n in self._names}),
            frequencies(brief.link.emissions),
        )
        tails.good_enough, tails.fewest_trials = math.log(_GOOD_ENOUGH), 2
        return tails

    def _tuned(self, given: float | None) -> tuple[dict[str, float], float]:
        brief, tails, reference = self.brief, self._tails, {}
        with suppress(ChemrxError):
            levels = amplitudes(brief.config, brief.channel)
            reference = hill_coefficients(levels, brief.config.receiver.hill_range)
        paper = dict.fromkeys(map(ids.baseline_name, range(brief.symbols)), 0.0)
        paper |= reference or _open_gates(tails, paper)
        allowed = [np.full(own.size, given) if given else own for own in tails.made(paper)]
        tails.budget = budget = _mean(allowed)
        if not (budget > 0 and any(runs[:, 1:].any() for runs in tails.exposures)):
            raise NothingToTune(
                "no receptor was active before the decision in any training run, so there is "
                "nothing to tune. Decide later, raise the rates, or move the receiver closer."
            )
        scout = replace(
            tails, exposures=[x[:_SCOUTING_RUNS] for x in tails.exposures], chance=surprise
        )
        steady = budget / brief.symbols / tails.spending[0][0, 0] / 2
        baselines = {name: steady for name in paper if name[0] == "b"}
        rough = _starts(paper, tails.exposures, derive_seed(brief.config.seed, "starts"))
        scouted = (tune(scout, [tails.within(tails.within(x) | baselines)]).values for x in rough)
        values = tune(tails, map(tails.within, scouted)).values

        excess = [a - b for a, b in zip(tails.made(values), allowed, strict=True)]
        error = math.sqrt(sum(part.var(ddof=1) / part.size for part in excess)) / brief.symbols
        tails.budget = max(budget - _MARGIN * error, budget / 2)
        values = tails.within(tune(tails, [values]).values)
        columns = max(rows.shape[1] for rows in tails.spending)
        _verify(tails.production, values, columns, _mean(tails.made(values)) / budget)
        runs = sum(map(len, tails.exposures))
        log.info("Tuned the filters on %d simulated runs, for %.4g molecules.", runs, budget)
        if not any(brief.config.receiver.variability.values()):
            return values, math.exp(tails.loss(tails.space.point(values)))
        # The Skellam tails know only the written values, so whole runs take over from there.
        near = {name: (x / _REACH, x * _REACH) for name, x in values.items() if name[0] != "n"}
        trials = Trials(brief, brief.model.with_values(values))
        tuned = tune(Simulation(trials, Space(near), budget), [values])
        return values | tuned.values, tuned.rate


def _open_gates(tails: SkellamTails, baselines: dict[str, float]) -> dict[str, float]:
    """Gates that pass any signal, raised if a faint symbol would make too few molecules."""

    def gates(height: float) -> dict[str, float]:
        pairs = (zip(ids.hill_names(k), _OPEN._replace(h=height), strict=True) for k in symbols)
        return dict(itertools.chain(*pairs))

    symbols = range(len(baselines))
    made = (float(runs.mean()) for runs in tails.made(baselines | gates(1.0)))
    faintest = min(filter(None, made), default=_FAINT_COUNT)
    return gates(min(max(_FAINT_COUNT / faintest, 1.0), _HIGHEST_GATE))


def _mean(by_symbol: Sequence[Array]) -> float:
    return float(np.average([part.mean() for part in by_symbol], weights=[*map(len, by_symbol)]))


def _starts(
    paper: dict[str, float], exposures: Sequence[Array], seed: int
) -> Iterator[dict[str, float]]:
    """The reference; steep filters, each overtaking the last between their signals; then random."""
    yield paper
    weights = [runs[:, 1:].sum(axis=0) for runs in exposures]
    levels = [np.average(range(w.size), weights=w) + 0.1 if w.any() else 0.1 for w in weights]
    order = [int(symbol) for symbol in np.argsort(levels, kind="stable")]
    values = dict(zip(ids.hill_names(order[0]), (1.0, levels[order[0]] / 4, 2.0), strict=True))
    for rank, (below, symbol) in enumerate(itertools.pairwise(order), start=1):
        step = (2.0**rank, math.sqrt(levels[below] * levels[symbol]), EXPONENTS[1])
        values |= zip(ids.hill_names(symbol), step, strict=True)
    yield values
    generator = np.random.default_rng(seed)
    for _ in range(_RANDOM_FILTERS // len(levels)):
        yield {name: value * generator.lognormal() for name, value in values.items()}


def _verify(production: Production, values: dict[str, float], columns: int, spent: float) -> None:
    model = production.model
    written = Production.of(model.with_values(values), len(production.sources))
    if not np.allclose(written.table(columns), production.table(columns, values), rtol=1e-9):
        raise ChemrxError(
            f"{model.name}: a filter's rate depends on its coefficients through an initial value, "
            "which the tuned design cannot follow. Define that value with := in place of =."
        )
    if not spent <= 1.001:
        raise ChemrxError(
            f"{model.name}: with the coefficients that are fixed, the filters make {spent:.3g} "
            "times the budget. Raise receiver.budget, or leave more out of receiver.parameters."
        )

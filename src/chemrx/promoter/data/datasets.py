"""The data that a config describes."""

from collections.abc import Sequence

import numpy as np

from chemrx import limits
from chemrx.config import Config
from chemrx.config.fit import FitConfig
from chemrx.errors import ChemrxError, Finding, enforce, log, suggestion
from chemrx.promoter import published
from chemrx.promoter.data.columns import name_key
from chemrx.promoter.data.inputs import load_profiles
from chemrx.promoter.data.matfiles import read_mat_folder
from chemrx.promoter.data.measurements import Measurements, read_measurements
from chemrx.promoter.data.standin import stand_in


def load_data(config: Config, promoters: Sequence[str] | None) -> list[Measurements]:
    """The data of `promoters`, or of all with DCS2 first."""
    settings = config.fit
    if settings.data is None:
        names = stand_in_promoters(config, promoters)
        made = (stand_in(name, settings.observable, settings.noise, config.seed) for name in names)
        return [_without_background(data, settings) for data in made]
    profiles = load_profiles(settings.input)
    if settings.data.is_dir():
        found = read_mat_folder(settings.data, profiles)
    elif settings.data.suffix.lower() == ".mat":
        raise ChemrxError(f"{settings.data}: give the folder of the .mat files, not one of them.")
    else:
        found = read_measurements(settings.data, profiles, settings)
    used = {profile.name for data in found for profile in data.profiles}
    if settings.input.table and (idle := [p.name for p in profiles if p.name not in used]):
        listed = ", ".join(f"'{name}'" for name in idle[:10])
        log.warning("%s: no data uses these profiles: %s.", settings.input.table, listed)
    by_name = {data.promoter: data for data in found}
    chosen = [by_name[name] for name in _chosen(list(by_name), promoters)]
    if len(chosen) > limits.FIT_PROMOTERS:
        raise ChemrxError(
            f"{settings.data}: it has more than the limit of {limits.FIT_PROMOTERS} promoters. "
            "Choose some in fit.promoters."
        )
    chosen = [_without_background(data, settings) for data in chosen]
    free = max(len(settings.settings_of(name).free) for name in settings.models)
    floating = settings.baseline == "fitted"
    enforce(
        Finding(f"{data.promoter} {problem}", file=str(settings.data))
        for data in chosen
        if (problem := _unfit(data, free + floating, floating))
    )
    return chosen


def stand_in_promoters(config: Config, promoters: Sequence[str] | None) -> list[str]:
    """The promoters to simulate."""
    if config.fit.input.table is not None:
        raise ChemrxError(
            "fit.input.table is set, but the simulated stand-in is only for the 30 Msn2 profiles. "
            "Set fit.data to the responses to your inputs."
        )
    load_profiles(config.fit.input)
    return _chosen(list(published.three_state_parameters()), promoters)


def _chosen(available: list[str], wanted: Sequence[str] | None) -> list[str]:
    if wanted is None:
        return sorted(available, key=lambda name: name != published.LEAD_PROMOTER)
    known = {name_key(name): name for name in available}
    enforce(
        Finding(f"fit.promoters: the data has no '{name}'.", suggestion(name, available))
        for name in wanted
        if name_key(name) not in known
    )
    return list(dict.fromkeys(known[name_key(name)] for name in wanted))


def _without_background(data: Measurements, settings: FitConfig) -> Measurements:
    """The data less a baseline that is known before the fit."""
    if isinstance(settings.baseline, float):
        return data.less(settings.baseline)
    if settings.baseline != "measured" or data.baseline is not None:
        return data
    if not (resting := data.resting).any():
        raise ChemrxError(
            f"fit.baseline: {data.promoter} has no value from before its input rises. Add a column "
            "`baseline`, give a number, or use `fitted`."
        )
    weights = None if data.error is None else data.error[resting] ** -2
    return data.less(np.average(data.value[resting], weights=weights))


def _unfit(data: Measurements, free: int, floating: bool) -> str | None:
    start = data.profiles[0].pieces[0].start
    if (count := int(np.sum(data.time > start))) <= free:
        return (
            f"has {count} values after the input starts, which is too few for {free} free "
            "parameters. Add values, or free fewer."
        )
    if not data.value.any() or (floating and not np.ptp(data.value)):
        return f"has no value but {data.value[0]:g}, so there is nothing to fit."
    if len(np.unique(data.time)) > limits.FIT_TIMES:
        return f"has more than the limit of {limits.FIT_TIMES:,} distinct times. Round them."
    return None

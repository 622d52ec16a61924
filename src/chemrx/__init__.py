"""A workbench for chemical receivers in molecular communication."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chemrx.channel import Channel as Channel
    from chemrx.channel import emission as emission
    from chemrx.channel import prepare_channel as prepare_channel
    from chemrx.check.file import check_file as check_file
    from chemrx.config import Config as Config
    from chemrx.config import load_config as load_config
    from chemrx.design.choice import design_receiver as design_receiver
    from chemrx.detection.filters import clipped_filter as clipped_filter
    from chemrx.detection.filters import exact_filter as exact_filter
    from chemrx.detection.filters import hill_filter as hill_filter
    from chemrx.detection.filters import intermediate_filter as intermediate_filter
    from chemrx.detection.filters import map_filter as map_filter
    from chemrx.detection.filters import optimal_filter as optimal_filter
    from chemrx.engines import make_engine as make_engine
    from chemrx.errors import ChemrxError as ChemrxError
    from chemrx.export.folder import write_exports as write_exports
    from chemrx.link.counted.ber import error_rates as error_rates
    from chemrx.link.means import channel_means as channel_means
    from chemrx.link.stream.rates import stream_rates as stream_rates
    from chemrx.link.sweep.running import run_sweep as run_sweep
    from chemrx.promoter.study import run_fit as run_fit
    from chemrx.sbml import Model as Model
    from chemrx.sbml import load_model as load_model
    from chemrx.signals import Steps as Steps
    from chemrx.simulation.courses import simulate as simulate

# The public names, by module. Each is imported at its first use, which keeps start-up quick.
_PUBLIC = {
    "channel": ("Channel", "emission", "prepare_channel"),
    "check.file": ("check_file",),
    "config": ("Config", "load_config"),
    "design.choice": ("design_receiver",),
    "detection.filters": (
        "clipped_filter",
        "exact_filter",
        "hill_filter",
        "intermediate_filter",
        "map_filter",
        "optimal_filter",
    ),
    "engines": ("make_engine",),
    "errors": ("ChemrxError",),
    "export.folder": ("write_exports",),
    "link.counted.ber": ("error_rates",),
    "link.means": ("channel_means",),
    "promoter.study": ("run_fit",),
    "sbml": ("Model", "load_model"),
    "signals": ("Steps",),
    "simulation.courses": ("simulate",),
    "link.stream.rates": ("stream_rates",),
    "link.sweep.running": ("run_sweep",),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chemrx' has no attribute '{name}'")
    return getattr(importlib.import_module(f"chemrx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Tell whether a run still has the paper's settings. Each function gives the departures."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from chemrx.config import ChannelConfig, Config
from chemrx.config.base import Section
from chemrx.config.paper import ColocatedConfig
from chemrx.config.symbols import SymbolsConfig
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate

_PUBLISHED = Path(__file__).parent / "data" / "published.json"


def model_departures(name: str, model: Model) -> Iterator[str]:
    """Models are there to be edited, so the shipped files cannot serve as the standard."""
    record, network = json.loads(_PUBLISHED.read_text()), model.network
    stated, state = record[name], network.initial | record["probe"] | {TIME: 0.0}

    def among_reactions(changes: dict[str, float], rate: float) -> bool:
        return any(
            r.changes == changes and math.isclose(evaluate(r.rate, state), rate, rel_tol=1e-6)
            for r in network.reactions
        )

    if not (
        (len(network.reactions), len(network.events))
        == (len(stated["reactions"]), stated["events"])
        and all(among_reactions(*reaction) for reaction in stated["reactions"])
        and all(k in network.values and network.start(k) == v for k, v in stated["start"].items())
    ):
        yield f"the model {name}"


def colocated_departures(config: Config, model: Model) -> list[str]:
    """For the link without diffusion."""
    keys = _changed("paper.colocated", config.paper.colocated, ColocatedConfig(), "until")
    return [*keys, *model_departures("colocated", model)]


def link_departures(config: Config, models: Iterable[Model]) -> list[str]:
    """For the diffusion link. The paper gives no range for the Hill fit, so any will do."""
    receiver = config.receiver
    changed = {
        "receiver.design": receiver.design != "paper",
        "receiver.amplitudes": receiver.amplitudes is not None,
        "receiver.parameters": bool(receiver.parameters),
        "receiver.variability": any(receiver.variability.values()),
    }
    keys = _changed("channel", config.channel, ChannelConfig(), "method")
    keys += _changed("symbols", config.symbols, SymbolsConfig())
    keys += [key for key, differs in changed.items() if differs]
    return keys or sorted({d for model in models for d in model_departures("receiver", model)})


def _changed(prefix: str, section: Section, usual: Section, *free: str) -> list[str]:
    return [f"{prefix}.{k}" for k, value in section if k not in free and value != getattr(usual, k)]

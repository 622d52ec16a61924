"""The problems of a model that comes without a config."""

import dataclasses
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chemrx.circuit import contract
from chemrx.circuit.conversion import in_channel_units
from chemrx.detection.receptors import receptor_findings
from chemrx.engines import engine_findings
from chemrx.engines.overflows import overflows
from chemrx.errors import Finding
from chemrx.promoter.model.models import AMPLITUDE
from chemrx.sbml import Model, load_model
from chemrx.sbml.antimony import ports_of
from chemrx.sbml.counting import counted
from chemrx.sbml.spelling import unused_parameters
from chemrx.sbml.units import time_scale
from chemrx.simulation.adjusting import adjusted
from chemrx.support.gathering import gathering

# With no channel to tell, a species is taken to reach this many molecules.
_USUAL_COUNT = 10_000


def model_file_findings(
    path: Path,
    engine: str | None = None,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    volume: str | None = None,
    molecules: float | None = None,
) -> list[Finding]:
    """Like `model_findings`, with what keeps the file from being read, set or resized."""
    if volume is not None or molecules is not None:
        method = method or "ssa"
    found: list[Finding] = []
    with gathering(found):
        model = adjusted(load_model(path), method or "ssa", overrides, volume, molecules)
        found += model_findings(model, engine, method)
    return found


def model_findings(
    model: Model, engine: str | None = None, method: str | None = None
) -> list[Finding]:
    """What an engine would refuse or warn of. A receiver is also held to the link's contract.

    By default the method is `ssa`, unless the model is no receiver and its time is not in seconds.
    """
    ports = ports_of(model.sources[-1][1]) if model.sources else set()
    receiver = contract.looks_like_receiver(model) and not ports
    if receiver:
        model = in_channel_units(contract.without_pulse(model))
    elif ports:
        model = model.with_values(dict.fromkeys(ports & model.network.unset, 2))
    if method is None:
        document = model.document()
        method = "ssa" if receiver or time_scale(document.getModel()) == 1 else "ode"
    engine = engine or ("compiled" if method == "ssa" else "roadrunner")
    found = list(unused_parameters(model, (*contract.LOOKED_UP, AMPLITUDE, *ports)))
    if receiver:
        found += _receiver_findings(model)
    inputs = contract.likely_inputs(model)
    # Only a stochastic run takes several.
    driven = inputs if method == "ssa" else inputs[0]
    found += engine_findings(model, engine, method, driven if receiver else None)
    if method == "ssa":
        ready = counted(model).model
        found += (o.finding(ready, "warning") for o in overflows(ready) if o.least <= _USUAL_COUNT)
    return list(dict.fromkeys(found))


def _receiver_findings(model: Model) -> list[Finding]:
    known = model.network.values
    symbols = next(k for k in itertools.count(2) if contract.outputs(k + 1)[-1] not in known)
    found = [
        *contract.input_findings(model, contract.likely_inputs(model)),
        *contract.missing(model, "the molecular detector", contract.outputs(symbols)),
        *contract.output_findings(model, symbols),
    ]
    if contract.ACTIVE in known:
        # A config may leave that detector out, so these cannot be errors here.
        found += (
            dataclasses.replace(finding, severity="warning")
            for finding in receptor_findings(model, "the map detector")
        )
    return found

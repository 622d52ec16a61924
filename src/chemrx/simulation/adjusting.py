"""A model with other values and another size, as --set, --volume and --molecules ask."""

import math
from collections.abc import Mapping
from typing import Any

from chemrx.config import Config
from chemrx.config.units import femtolitres
from chemrx.errors import ChemrxError, log
from chemrx.sbml import Model
from chemrx.sbml.model import local_parameters
from chemrx.sbml.sizing import with_molecules, with_volume


def adjusted(
    model: Model,
    method: str,
    overrides: Mapping[str, Any] | None = None,
    volume: str | None = None,
    molecules: float | None = None,
) -> Model:
    """The model to simulate. The values are set first, in the units and at the size as written."""
    if volume is not None and molecules is not None:
        raise ChemrxError("--volume and --molecules both set the model's size. Give one of them.")
    if overrides:
        model = model.with_values(
            {_meant(model, name): _number(name, value) for name, value in overrides.items()}
        )
    if volume is not None:
        name, _, size = str(volume).rpartition("=")
        try:
            litres = 1e-15 * femtolitres(size)
        except ValueError as error:
            raise ChemrxError(f"--volume: {error}.") from None
        return with_volume(model, litres, name.strip() or None, counted=method == "ssa")
    if molecules is None:
        return model
    if not 0 < molecules < math.inf:
        raise ChemrxError(f"--molecules must be a positive number, not {molecules}.")
    if method != "ssa":
        log.warning("--molecules changes only the noise, and the method ode has none.")
    return with_molecules(model, molecules)


def _number(name: str, value: Any) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise ChemrxError(
        f"--set {name}: '{value}' is no finite number. Give one, in the model's unit."
    )


def _meant(model: Model, name: str) -> str:
    """A local parameter needs no reaction in front, if nothing else has its id."""
    document = model.shared_document()
    known = local_parameters(document.getModel())
    local = [own for own in known if own.endswith(f".{name}")]
    if "." in name and name not in known and name.partition(".")[0] in Config.model_fields:
        mend = "Name one with this receiver.model."
        raise ChemrxError(f"{model.name}: with '{name}', --set is for a config. {mend}")
    if name in model.network.values:
        if local:
            log.warning("--set %s leaves the local parameter %s as it is.", name, ", ".join(local))
        return name
    if len(local) > 1:
        raise ChemrxError(f"{model.name}: '{name}' may be {', '.join(local)}. Name one of them.")
    return local[0] if local else name

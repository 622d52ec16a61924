"""Pick an engine by name."""

from collections.abc import Sequence

from chemrx.engines.base import Engine, Input
from chemrx.engines.findings import engine_findings
from chemrx.engines.own_units import InOwnUnits
from chemrx.errors import enforce
from chemrx.sbml import Model
from chemrx.sbml.counting import counted


def make_engine(
    model: Model,
    engine: str = "compiled",
    method: str = "ssa",
    *,
    input: Input = None,
    observe: Sequence[str] | None = None,
    watch: str | None = None,
) -> Engine:
    """An engine for one model, or an error that names all that it cannot simulate exactly.

    Times, amounts, signals and rates are in the model's own units, whatever the method.

    Args:
        model: as from `load_model` or `design_receiver`.
        engine: `compiled` or `roadrunner`.
        method: `ssa` for Gillespie's algorithm, or `ode` (libRoadRunner only).
        input: the species that signals will drive; or, with `ssa`, a tuple of them.
        observe: the ids to sample, such as `A`, `[A]`, `k` or `J`; by default, all species.
        watch: a species whose every change is to be recorded (`ssa` only).

    Returns:
        The engine, with `run` for a whole run, and `start` and `advance` for one in stretches.
    """
    enforce(engine_findings(model, engine, method, input))
    # Each import takes a second or so, and most processes need only one.
    kind: type[Engine]
    if engine == "compiled":
        from chemrx.engines.compiled.engine import CompiledEngine as kind
    elif method == "ssa":
        from chemrx.engines.roadrunner.gillespie import GillespieEngine as kind
    else:
        from chemrx.engines.roadrunner.ode import OdeEngine as kind
    ready, scales = counted(model)[:2] if method == "ssa" else (model, {})
    made = kind(ready, input, observe, watch)
    if scales:
        made = InOwnUnits(model, made, scales)
    made.start()
    return made

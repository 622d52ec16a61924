"""The warnings of a run that may be less exact than usual."""

from collections.abc import Iterator

from chemrx.engines.roadrunner.ode.switches import RAMP
from chemrx.engines.roadrunner.ode.tolerances import Tolerances
from chemrx.errors import Finding
from chemrx.sbml import Model


def unsure(model: Model, owner: str) -> Finding:
    """The warning for a function of time whose bounds stay too wide to rule out a pulse."""
    problem = (
        f"chemrx cannot be sure that it has found every pulse in time of '{owner}', so the result "
        "may miss a very short one."
    )
    mend = "Write it so that time appears fewer times, or in terms that do not cancel."
    return model.finding(owner, problem, mend, "warning")


def softened(model: Model, owner: str) -> Finding:
    """The warning for a switch that was replaced by a ramp."""
    problem = (
        f"a condition in '{owner}' holds the state at its threshold, and would flip without end. "
        f"It was solved as a ramp, {RAMP:g} of the state's size wide."
    )
    return model.finding(owner, problem, "A Hill function would make it smooth.", "warning")


def loosened(model: Model, states: list[str], tolerances: Tolerances) -> Iterator[Finding]:
    """The warning for tolerances that no longer follow each state's own size."""
    if tolerances.effort.of_largest:
        absolute = tolerances.absolute[0]
        lost = [
            n for n, peak in zip(states, tolerances.peaks, strict=True) if peak < 1e4 * absolute
        ]
        problem = (
            "the ODE solver needed looser tolerances for part of the run: "
            f"{tolerances.effort.relative:g} relative, and {absolute:.1g} absolute."
        )
        mend = f"That leaves {', '.join(lost[:10])} unresolved." if lost else ""
        yield Finding(problem, mend, model.name, severity="warning")


def piled_up(model: Model, event: str, time: float) -> Finding:
    """An event that sets fixed values has fired ever faster."""
    problem = (
        f"the firings of '{event}' pile up near time {time:.6g}. It sets fixed values, so the run "
        "goes on from those."
    )
    return model.finding(event, problem, "Check that it is meant to stop firing there.", "warning")

"""What the same kind of circuit does with other numbers of molecules, and under looser limits."""

from collections.abc import Iterator
from dataclasses import replace

from chemrx.assessment.scoring import RATE, Row, Scorer
from chemrx.circuit.audit import ROOM, Entry
from chemrx.design.brief import Brief
from chemrx.design.family import Family
from chemrx.design.selection import feasible
from chemrx.design.surrogates.likelihood_ratio import HEADROOM
from chemrx.design.trials import Trials
from chemrx.errors import Finding
from chemrx.support.gathering import gathering

SPENDING = ("molecules", *RATE)
RELAXED = ("limit", "value", "relaxed", "unit", "reached", *RATE, "gain", "note")
_UNITS = {"binding": "/M/s", "step": "/s", "concentration": "M", "leak": ""}
_SHARES, _MORE, _FEWEST = (1 / 64, 1 / 16, 1 / 4), 4.0, 2.0
# Shares of a design's usual work, and the runs that show its molecules.
_SPENDING_EFFORT, _RELAXED_EFFORT, _RUNS = 0.15, 0.6, 50
_TENFOLD = 10


def other_budgets(made: float, budget: float | None) -> list[float]:
    """Fewer molecules than the circuit makes; and more, if its budget holds it back."""
    shares = [*_SHARES, *[_MORE] * bool(budget and made > budget / 2)]
    return [made * share for share in shares if made * share >= _FEWEST]


def spending_row(circuit: Family, budget: float) -> Row | None:
    """A quick design for that budget, unless there is none."""
    return _redesigned(circuit, replace(circuit.brief, effort=_SPENDING_EFFORT), budget)[0]


def reached(brief: Brief, audit: list[Entry]) -> Iterator[tuple[str, bool]]:
    """Each limit, and whether the circuit has a constant or an amount at it."""
    for name in ("binding", "step", "concentration"):
        near = 0.9 * (ROOM / HEADROOM if name == "concentration" else 1)
        yield name, any(e.kind == name and e.value >= near * e.limit for e in audit)
    if brief.chemistry.limits.leak:
        yield "leak", True


def relaxed_row(circuit: Family, budget: float | None, name: str, is_reached: bool) -> Row:
    """A design with one limit ten times looser. One that is not reached needs none."""
    brief, value = circuit.brief, getattr(circuit.brief.chemistry.limits, name)
    loose = value / _TENFOLD if name == "leak" else value * _TENFOLD
    row = dict(zip(RELAXED, (name, value, loose, _UNITS[name], is_reached), strict=False))
    if not is_reached:
        return row
    link = type(brief.link)(brief.config.updated({f"chemistry.{name}": loose}), brief.period)
    rate, note = _redesigned(circuit, replace(brief, link=link, effort=_RELAXED_EFFORT), budget)
    return row | (rate or {"note": note})


def with_gain(row: Row, own: Row) -> Row:
    """The factor by which the errors fall. It is 1 unless the two intervals are apart."""
    if not row["reached"]:
        return row | {"gain": 1.0}
    if "ber" not in row:
        return row
    return row | {
        "gain": own["ber"] / (row["ber"] or row["ber_high"])
        if row["ber_high"] < own["ber_low"]
        else 1.0
    }


def _redesigned(circuit: Family, brief: Brief, budget: float | None) -> tuple[Row | None, str]:
    found: list[Finding] = []
    with gathering(found):
        model = feasible(circuit.again(brief), budget).model
        made = Trials(brief.as_given(), model).run([{}], _RUNS, "spending")[0].made
        return Scorer(brief, model, circuit.remembers).circuit(model) | {"molecules": made}, ""
    return None, found[-1].problem

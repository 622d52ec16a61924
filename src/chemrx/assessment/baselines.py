"""What a circuit is measured against: detectors that are not chemical, and the true limits."""

from dataclasses import replace

from chemrx.assessment.request import is_own
from chemrx.assessment.scoring import Row
from chemrx.circuit.audit import ACTIVATION, Entry
from chemrx.circuit.cell import in_bath
from chemrx.design.brief import Brief
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import without_warnings
from chemrx.link.limits import Limit, arrival_floor, enough_samples, receptor_limit
from chemrx.link.prepared import Link
from chemrx.sbml import Model

# `sequence` takes its samples as independent, which many would not be.
_SEQUENCE_SAMPLES = 20
_FILTER_RUNS = 2000


def receptors_alone(brief: Brief, model: Model) -> Model:
    """The stated receptors, with no leak. In a circuit of the user's own, they are its own."""
    if is_own(brief.config) or brief.config.channel.kinds:
        return model
    plain = replace(
        brief, link=Link(brief.config.model_copy(update={"chemistry": None}), brief.period)
    )
    with without_warnings():
        return plain.composed(plain.receptors_text())


def rivals(brief: Brief, receptors: Model) -> list[tuple[tuple[str, ...], int]]:
    """The detectors that apply, in groups that share their runs, each with its samples."""
    if brief.channel.medium.is_fixed:
        return []
    config, name = brief.config, "feedback" if brief.period else "map"
    given = config.detection.samples * (config.detection.samples > 1)
    groups: list[tuple[tuple[str, ...], int]] = [
        (("threshold", "weighted_sum"), given or enough_samples(brief.link))
    ]
    groups += [(("equaliser", "sequence"), given or _SEQUENCE_SAMPLES)] * bool(brief.period)
    found = [*DETECTORS[name].refusals(config), *DETECTORS[name].findings(receptors, brief.symbols)]
    # Receptors learn little from a count that only grows, or that the circuit uses up.
    if brief.chemistry.passive_volume and not any(f.severity == "error" for f in found):
        groups.append(((name,), 1))
    return groups


def limit_rows(brief: Brief, receptors: Model, audit: list[Entry]) -> list[Row]:
    """The floor of any receiver; and for a circuit behind receptors, the optimal filter."""
    # A bath's level has no noise, so it names the symbol without fail.
    if in_bath(brief.config):
        return []
    limits = [arrival_floor(brief.link)]
    # An activation is the input's only reaction.
    if any(entry.kind == ACTIVATION for entry in audit) and not brief.channel.medium.is_fixed:
        limits.append(receptor_limit(brief.link, receptors, brief.capped(_FILTER_RUNS)))
    return list(map(_row, limits))


def _row(limit: Limit) -> Row:
    row = {"role": "limit", "name": limit.name, "runs": limit.runs, "method": limit.method}
    return row | {
        "ber": limit.rate,
        "ber_low": limit.low,
        "ber_high": limit.high,
        "note": limit.note,
    }

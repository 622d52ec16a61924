"""From a model as it is written to the one of whole molecules that a stochastic run needs."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from chemrx.errors import Finding
from chemrx.sbml.channels import rewrites, rewritten
from chemrx.sbml.doses import dose_findings
from chemrx.sbml.model import Model
from chemrx.sbml.molecules import Like, in_molecules
from chemrx.sbml.rounding import rounded
from chemrx.sbml.scales import Scales, scales_of


class Counted(NamedTuple):
    """A model with counts for species and one-way reactions. Its time and its ids are kept."""

    model: Model
    scales: Mapping[str, float]
    """What a species' amount or a reaction's rate is multiplied by, where that is not 1."""
    findings: tuple[Finding, ...]
    """What was changed on the way, and as errors, what could not be."""


def counted(model: Model, inputs: tuple[str, ...] = ()) -> Counted:
    """The model for a stochastic run. One that needs no change comes back as it is.

    `inputs` are the species that a channel drives, in whole molecules.
    """
    return _counted(model, inputs, (model.sources, model.origin))


def restated(
    model: Model, seconds: float = 1, constants: Mapping[str, Like] | None = None
) -> Counted:
    """The first step of `counted`, which changes units alone. See `in_molecules`."""
    document = model.shared_document()
    scales = scales_of(model, document.getModel())
    sizes = {name: size for name, size in (scales.species | scales.reactions).items() if size != 1}
    if not scales.are_counts or seconds != 1:
        model = in_molecules(model, scales, seconds, constants)
    return Counted(model, sizes, tuple(scales.findings))


@lru_cache(maxsize=8)
def _counted(written: Model, inputs: tuple[str, ...], _uncompared: object) -> Counted:
    model, sizes, findings = restated(written)
    changes = rewrites(model, inputs)
    # A rewritten law reads counts, which a concentration times its volume would only come near.
    if changes and model is written and model.network.volumes:
        model = in_molecules(model, Scales(dict.fromkeys(model.network.volumes, 1.0)))
        changes = rewrites(model, inputs)
    if changes:
        findings += tuple(finding for change in changes.values() for finding in change.findings)
        model = rewritten(model, changes)
    model, notices = rounded(model)
    return Counted(model, sizes, (*findings, *notices, *dose_findings(model)))

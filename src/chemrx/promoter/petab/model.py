"""A promoter model as PEtab wants it: all in SBML, with each input set by a condition."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import libsbml
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from chemrx.circuit.hill import Hill
from chemrx.promoter.model.editing import add_parameter, assign, editable
from chemrx.promoter.model.models import AMPLITUDE, PromoterModel
from chemrx.promoter.model.profiles import PIECE_FORMULA, Piece, Profile
from chemrx.sbml.model import unused_id

_DEGREE = 18


class Exported(NamedTuple):
    """The SBML, and what the tables and the notes need to know about it."""

    sbml: str
    conditions: dict[str, list[float]]
    """For each parameter that describes the input, its value in each profile."""
    hill_error: float | None
    """The largest relative error of the polynomials for h, H and n, if there are any."""

    def unused(self, name: str) -> str:
        """An id like `name` that the model does not have."""
        document = libsbml.readSBMLFromString(self.sbml)
        return unused_id(document.getModel(), name)


def exported(
    promoter: PromoterModel, values: dict[str, float], profiles: Sequence[Profile], title: str
) -> Exported:
    """The model at `values`. Its time starts where the inputs do."""
    document = editable(promoter.model.with_values(promoter.completed(values)))
    sbml = document.getModel()
    sbml.setName(title)
    conditions = _add_inputs(sbml, promoter.input, profiles)
    follows = promoter.hill_range is not None and AMPLITUDE in promoter.bounds
    hill_error = _add_hill(sbml, promoter) if follows else None
    return Exported(libsbml.writeSBMLToString(document), conditions, hill_error)


def _add_inputs(sbml: Any, source: str, profiles: Sequence[Profile]) -> dict[str, list[float]]:
    count = max(len(profile.pieces) for profile in profiles)
    # A profile with fewer pieces repeats its last.
    pieces = np.array([p.pieces + p.pieces[-1:] * (count - len(p.pieces)) for p in profiles])
    pieces[:, :, 0] -= pieces[0, 0, 0]
    conditions = {}
    branches = []
    for number in reversed(range(count)):
        terms = {}
        for field, column in zip(Piece._fields, pieces[:, number].T.tolist(), strict=True):
            if len(set(column)) == 1 and field != "start":
                terms[field] = f"({column[0]!r})"
            else:
                terms[field] = add_parameter(sbml, f"input_{number + 1}_{field}", column[0])
                conditions[terms[field]] = column
        # A measured input is made of lines, which spares other tools the full formula.
        curved = any(terms[field] != "(0.0)" for field in ("excess", "floor"))
        formula = PIECE_FORMULA if curved else "{level} + {slope} * (time - {start})"
        branches += [formula.format(**terms), f"time >= {terms['start']}"]
    assign(sbml, source, f"piecewise({', '.join(branches[:-1])})" if count > 1 else branches[0])
    return dict(reversed(conditions.items()))


def _add_hill(sbml: Any, promoter: PromoterModel) -> float:
    """PEtab has no inner fit. But ln h, ln H and ln n are smooth in ln ln a, so polynomials do."""
    low, high = (math.log(math.log(bound)) for bound in promoter.bounds[AMPLITUDE])

    def logs(positions: Any) -> Any:
        amplitudes = np.exp(np.exp((low + high) / 2 + positions * (high - low) / 2))
        fits = [promoter.completed({AMPLITUDE: amplitude}) for amplitude in amplitudes]
        return np.log([[fit[name] for name in Hill._fields] for fit in fits]).T

    nodes = np.polynomial.chebyshev.chebpts1(2 * _DEGREE)
    curves = [
        Chebyshev.fit(nodes, row, _DEGREE, domain=[-1, 1]).convert(kind=Polynomial)
        for row in logs(nodes)
    ]
    position = add_parameter(sbml, "hill_position")
    assign(sbml, position, f"(2 * ln(ln({AMPLITUDE})) - {low + high!r}) / {high - low!r}")
    for name, curve in zip(Hill._fields, curves, strict=True):
        *lower, text = map(repr, curve.coef.tolist())
        for coefficient in reversed(lower):
            text = f"{coefficient} + {position} * ({text})"
        assign(sbml, name, f"exp({text})")
    probes = np.linspace(-1, 1, 41)
    return float(np.abs(np.array([curve(probes) for curve in curves]) - logs(probes)).max())

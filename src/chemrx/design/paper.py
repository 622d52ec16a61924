"""The paper's design: amplitudes from the steady mean, and a Hill fit to each."""

import itertools
import math
from collections.abc import Container, Iterator

from chemrx.channel import Channel
from chemrx.circuit.hill import Hill, fit_counts, fit_ends, fit_hill
from chemrx.circuit.ids import contestants, hill_names, site_names
from chemrx.config import Config
from chemrx.design.gates import fit_gate
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model

_WITHOUT = "only detectors that need no circuit, such as threshold."
_WAY_OUT = "Set receiver.amplitudes, or use receiver.design: tuned."


def paper_findings(config: Config) -> Iterator[Finding]:
    """Why the paper's design does not apply, as far as the config alone can tell."""
    if config.symbols.molecules is not None:
        problem = "symbols.molecules: the paper's Hill design covers only steady rates of emission."
        yield Finding(problem, f"Use receiver.design: tuned, or {_WITHOUT}")
    elif config.symbols.shapes is not None:
        problem = (
            "symbols.shapes: the paper's Hill design covers only pulses of one duration and "
            "different rates, not on-off keying, bursts or duration modulation."
        )
        yield Finding(problem, "Use symbols.rates, or receiver.design: tuned.")
    elif config.receiver.amplitudes is None and 0 in (config.symbols.rates or ()):
        problem = (
            "symbols.rates: the paper's Hill design does not cover on-off keying (a rate of 0)."
        )
        yield Finding(problem, "Use receiver.design: tuned.")


def amplitudes(config: Config, channel: Channel) -> list[float]:
    """The counts a_k: those of the config, or each symbol's steady mean."""
    if config.receiver.amplitudes is not None:
        return list(config.receiver.amplitudes)
    steady = [channel.steady_mean(rate) for rate in config.symbols.rates or ()]
    if not all(map(math.isfinite, steady)):
        raise ChemrxError(
            "the medium never loses molecules, so it has no steady mean for the paper's design to "
            f"aim at. {_WAY_OUT}"
        )
    return steady


def head_starts(config: Config) -> dict[str, float]:
    """The outputs or votes at the start, since Z_k starts at the logarithm of its prior."""
    shares, symbols = config.symbols.shares, config.symbols.count
    return {
        contestants(symbols, k, j)[0]: max(round(math.log(shares[k] / shares[j])), 0)
        for k, j in itertools.permutations(range(symbols), 2)
    }


def hill_coefficients(levels: list[float], reach: float) -> dict[str, float]:
    """h_k, H_k and n_k for every amplitude."""
    values: dict[str, float] = {}
    for symbol, end in enumerate(fit_ends(levels, reach)):
        try:
            values |= zip(hill_names(symbol), fit_hill(levels[symbol], end), strict=True)
        except ChemrxError as error:
            raise ChemrxError(
                f"symbol {symbol}: {error} Raise its rate, or use receiver.design: tuned."
            ) from None
    return values


def hill_curves(config: Config, channel: Channel) -> list[tuple[Hill, tuple[float, float]]]:
    """Each symbol's Hill curve, with the range of counts that it was fitted over."""
    levels, reach = amplitudes(config, channel), config.receiver.hill_range
    values = hill_coefficients(levels, reach)
    return [
        (Hill(*(values[name] for name in hill_names(k))), (fit_counts(levels[k], end)[0], end))
        for k, end in enumerate(fit_ends(levels, reach))
    ]


def paper_coefficients(
    config: Config, channel: Channel, model: Model, pinned: Container[str] = ()
) -> dict[str, float]:
    """Each filter's coefficients but those `pinned`: the Hill curve, or a gate fitted to it."""
    values: dict[str, float] = {}
    for symbol, (hill, span) in enumerate(hill_curves(config, channel)):
        if site_names(symbol, model.network.values):
            values |= fit_gate(model, symbol, hill, span, pinned)
        else:
            values |= zip(hill_names(symbol), hill, strict=True)
    return {name: value for name, value in values.items() if name not in pinned}

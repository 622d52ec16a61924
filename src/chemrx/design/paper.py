"""The paper's design: amplitudes from the steady mean, and a Hill fit to each."""

import math
from collections.abc import Iterator

from chemrx.channel import Channel
from chemrx.config import Config
from chemrx.design.hill import Hill, fit_ends, fit_hill
from chemrx.errors import ChemrxError, Finding

_WAY_OUT = "Set receiver.amplitudes, or use another receiver.design."


def hill_names(symbol: int) -> tuple[str, ...]:
    """The ids of one filter's coefficients."""
    return tuple(f"{name}_{symbol}" for name in Hill._fields)


def paper_findings(config: Config) -> Iterator[Finding]:
    """Why the paper's design does not apply, as far as the config alone can tell."""
    if config.symbols.shapes is not None:
        problem = (
            "symbols.shapes: the paper's Hill design covers only pulses of one duration and "
            "different rates, not on-off keying, bursts or duration modulation."
        )
        yield Finding(problem, "Use symbols.rates, or another receiver.design.")
    elif config.receiver.amplitudes is None and 0 in (config.symbols.rates or ()):
        problem = (
            "symbols.rates: the paper's Hill design does not cover on-off keying (a rate of 0)."
        )
        yield Finding(problem, _WAY_OUT)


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


def paper_coefficients(config: Config, channel: Channel) -> dict[str, float]:
    """h_k, H_k and n_k for every symbol."""
    levels = amplitudes(config, channel)
    values: dict[str, float] = {}
    for symbol, end in enumerate(fit_ends(levels, config.receiver.hill_range)):
        try:
            values |= zip(hill_names(symbol), fit_hill(levels[symbol], end), strict=True)
        except ChemrxError as error:
            raise ChemrxError(
                f"symbol {symbol}: {error} Raise its rate or move the receiver closer, or use "
                "another receiver.design."
            ) from None
    return values

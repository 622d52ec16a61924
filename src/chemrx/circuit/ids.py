"""The ids that the circuits share with the code that designs them."""

import itertools
from collections.abc import Container

CLOCK = "Clock"
CLOCK_HIGH = "clock_high"
"""The molecules of a supplied clock while it is high. Without this parameter, it is one."""


def hill_names(symbol: int) -> tuple[str, ...]:
    """One Hill filter's coefficients."""
    return tuple(f"{name}_{symbol}" for name in "hHn")


def site_names(symbol: int, known: Container[str]) -> tuple[str, ...]:
    """The dissociation constants K1, K2, … of one elementary filter, as far as they are `known`."""
    names = (f"K{site}_{symbol}" for site in itertools.count(1))
    return tuple(itertools.takewhile(known.__contains__, names))


def coefficient_names(symbol: int, known: Container[str]) -> tuple[str, ...]:
    """What a design sets in one filter, of whichever kind the model has."""
    sites = site_names(symbol, known)
    return (hill_names(symbol)[0], *sites) if sites else hill_names(symbol)


def baseline_name(symbol: int) -> str:
    """The rate at which a silent symbol's output is made."""
    return f"b_{symbol}"


def designed_names(symbols: int, known: Container[str]) -> list[str]:
    """All that a design may set, of the ids that are `known`."""
    own = ((*coefficient_names(k, known), baseline_name(k)) for k in range(symbols))
    return [name for names in own for name in names if name in known]


def filter_product(symbol: int) -> str:
    """What a filter makes, in a circuit that holds contests."""
    return f"L{symbol}"


def vote(symbol: int, rival: int) -> str:
    """The species that stands for a symbol in its contest with one rival."""
    return f"V{symbol}_{rival}"


def contestants(symbols: int, symbol: int, rival: int) -> tuple[str, str]:
    """The species of one contest, in an alphabet of that size. Of two symbols, the outputs."""
    return (
        (f"Y{symbol}", f"Y{rival}") if symbols == 2 else (vote(symbol, rival), vote(rival, symbol))
    )


def has_contests(symbols: int, known: Container[str]) -> bool:
    """Whether a model finds its maximum by a contest for each pair of symbols."""
    return all(vote(*pair) in known for pair in itertools.permutations(range(symbols), 2))

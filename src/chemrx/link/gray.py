"""Gray labels, with which a slip to a neighbouring symbol costs one bit."""

import numpy as np
from numpy.typing import NDArray

from chemrx.config.symbols import SymbolsConfig


def gray_labels(symbols: SymbolsConfig) -> list[str]:
    """Each symbol's bits, in the order of the molecules it sends. Of two, symbol k is bit k."""
    sent = symbols.sizes
    ranks = np.argsort(np.argsort(sent, kind="stable")) if symbols.count > 2 else range(2)
    return [f"{rank ^ rank >> 1:0{(symbols.count - 1).bit_length()}b}" for rank in ranks]


def wrong_bits(labels: list[str]) -> NDArray[np.int64]:
    """By sent and decided symbol, ties last. A tie gets every bit wrong."""
    decided = [*labels, "?" * len(labels[0])]
    return np.array([[sum(map(str.__ne__, a, b)) for b in decided] for a in labels])

"""Sort the keys of `chemrx.channel.window`, in a time that is proportional to their number."""

import numpy as np
from numpy.typing import NDArray

from chemrx.support.compiling import inlined

Keys = NDArray[np.uint64]

DIGIT = 10
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@inlined
def _digit(key: np.uint64, place: int) -> np.uint64:
    """The first or the second group of a key's leading bits."""
    return (key >> np.uint64(52 - DIGIT * (place + 1))) & np.uint64(2**DIGIT - 1)


@inlined
def _deal(keys: Keys, out: Keys, starts: NDArray[np.uint32], place: int) -> None:
    for index in range(keys.size):
        key = keys[index]
        slot = starts[_digit(key, place)]
        starts[_digit(key, place)] = slot + np.uint32(1)
        out[slot] = key


@inlined
def _tally(keys: Keys, highs: NDArray[np.uint32], lows: NDArray[np.uint32]) -> None:
    for index in range(keys.size):
        key = keys[index]
        highs[_digit(key, 0)] += np.uint32(1)
        lows[_digit(key, 1)] += np.uint32(1)


@inlined
def sort(some: Keys, others: Keys, spare: Keys, out: Keys, tally: NDArray[np.uint32]) -> None:
    """Order two arrays of keys by their leading 20 bits, in two passes. `out` may hold `some`."""
    highs, lows = tally[0], tally[1]
    _tally(some, highs, lows)
    _tally(others, highs, lows)
    below_low = below_high = _ZERO
    for digit in range(2**DIGIT):
        below_low, lows[digit] = below_low + lows[digit], below_low
        below_high, highs[digit] = below_high + highs[digit], below_high
    _deal(some, spare, lows, 1)
    _deal(others, spare, lows, 1)
    _deal(spare, out, highs, 0)


@inlined
def untie(keys: Keys, gone: Keys) -> None:
    """Put right the rare keys that their leading bits tie, and count the departures up to each."""
    largest = count = _ZERO
    for index in range(np.uint64(keys.size)):
        key = keys[index]
        gone[index] = count = count + (key & _ONE)
        if key >= largest:
            largest = key
        else:
            _insert(keys, gone, index)


@inlined
def _insert(keys: Keys, gone: Keys, slot: np.uint64) -> None:
    key = keys[slot]
    while slot > 0 and keys[slot - _ONE] > key:
        keys[slot], keys[slot - _ONE] = keys[slot - _ONE], key
        gone[slot - _ONE] = gone[slot] - (keys[slot] & _ONE)
        slot -= _ONE

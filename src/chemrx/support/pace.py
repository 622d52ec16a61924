"""Say early how long some work will take, judged from its first seconds."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from chemrx.support.parallel import starmap

Item = TypeVar("Item")

LONG_SECONDS = 120.0
"""Work that takes longer is announced."""
_TRIAL_SECONDS = 1.0
# With a level of its own, it is heard where a worker keeps back the warnings of repeated checks.
_log = logging.getLogger("chemrx.pace")
_log.setLevel(logging.WARNING)


def in_words(seconds: float) -> str:
    """A rough duration, such as `3 hours`."""
    units = (("years", 365 * 86_400), ("days", 86_400), ("hours", 3_600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):,.0f} {name}"


def _announce(what: str, seconds: float) -> None:
    if seconds > LONG_SECONDS:
        _log.warning("%s will take about %s. Ctrl-C stops it.", what, in_words(seconds))


def paced(
    items: Iterable[Item], total: int, what: str, size: Callable[[Item], int] = lambda _: 1
) -> Iterator[Item]:
    """A loop's items, whose sizes add up to `total`. The first may compile, so it is not timed."""
    items, start, timed = iter(items), 0.0, 0
    for index, item in enumerate(items):
        yield item
        total -= size(item)
        if not index:
            start = time.monotonic()
            continue
        timed += size(item)
        if (spent := time.monotonic() - start) > 3 * _TRIAL_SECONDS:
            _announce(what, spent / timed * total)
            break
    yield from items


def in_blocks(
    function: Callable[..., Item],
    arguments: tuple[Any, ...],
    runs: range,
    size: int,
    threads: int = 1,
    progress: str | None = None,
) -> Iterator[tuple[range, Item]]:
    """Blocks of at most `size` runs in order, each with `function(*arguments, block)`.

    The first few are small and run here. They give the pace, and compile for all workers.
    """
    done, spent = 0, 0.0
    while done < min(size, len(runs)) and spent < _TRIAL_SECONDS:
        block, start = runs[done : min(4 * done or 1, size)], time.process_time()
        result = function(*arguments, block)
        spent += (time.process_time() - start) * bool(done)
        done += len(block)
        yield block, result
    blocks = [runs[first : first + size] for first in range(done, len(runs), size)]
    if done > 1 and blocks:
        left = spent / (done - 1) * (len(runs) - done) / min(threads, len(blocks))
        _announce(f"simulating {len(runs):,} runs", left)
    tasks = [(*arguments, block) for block in blocks]
    yield from zip(blocks, starmap(function, tasks, threads, progress), strict=True)

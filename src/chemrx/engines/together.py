"""Advance several engines in one go, so that those which can share vector lanes do."""

from collections.abc import Iterator, Sequence

from numpy.typing import ArrayLike

from chemrx.engines.base import Engine, Signals, Trace

FEWEST = 3
"""Fewer runs than this are quicker one by one."""
WAVE = 64
"""So many runs at a time keep the lanes busy, though the runs differ in length."""


def advance_together(calls: Sequence[tuple[Engine, ArrayLike, Signals]]) -> list[Trace]:
    """What `engine.advance(times, signal)` gives for each call. No engine may occur twice."""
    if len(calls) < FEWEST:
        return [engine.advance(times, signal) for engine, times, signal in calls]
    stretches = [engine.begin(times, signal) for engine, times, signal in calls]
    for lanes in dict.fromkeys(each.lanes for each in stretches):
        if lanes:
            lanes.take([each.job for each in stretches if each.lanes is lanes])
    return [each.finish() for each in stretches]


def run_each(engine: Engine, times: ArrayLike, seeds: Sequence[int]) -> Iterator[Trace]:
    """What `engine.run(times, seed=seed)` gives for each seed."""
    done = 0
    while done < len(seeds):
        engines = engine.with_twins(min(len(seeds) - done, WAVE if engine.wants_lanes else 1))
        for each, seed in zip(engines, seeds[done : done + WAVE], strict=False):
            each.start(seed)
        yield from advance_together([(each, times, None) for each in engines])
        done += len(engines)

"""Spread work over processes. Antimony and libRoadRunner keep global state, so threads won't do."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from tqdm import tqdm

Result = TypeVar("Result")


def starmap(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    threads: int = 1,
    progress: str | None = None,
) -> Iterator[Result]:
    """Yield `function(*task)` for each task, in order.

    With a `progress` label, a bar shows while standard error is a terminal.
    """
    results: Iterable[Result]
    if threads > 1 and len(tasks) > 1:
        from joblib import Parallel, delayed, parallel_config

        # Snakemake allows BLAS all of a job's threads, which each worker would otherwise inherit.
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(n_jobs=min(threads, len(tasks)), return_as="generator", max_nbytes=None)
        results = pool(delayed(_work)(os.getpid(), function, task) for task in tasks)
    else:
        results = (function(*task) for task in tasks)
    yield from tqdm(
        results, desc=progress, total=len(tasks), disable=None if progress else True, leave=False
    )


def _work(owner: int, function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    from chemrx.support.lifetime import end_with

    if owner != os.getpid():
        end_with(owner)
    return function(*task)

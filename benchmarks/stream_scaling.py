"""A stream's processor time and peak memory against its length, each in a fresh process."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from chemrx.config import load_config
from chemrx.experiments import stream_rates


def measure(length: int) -> tuple[float, float]:
    """Processor seconds and the peak resident MB, for all three detectors at 40 receptors."""
    config = load_config(None, {"receiver.receptors": 40, "stream.length": 10})
    stream_rates(config)
    start = time.process_time()
    stream_rates(config.updated({"stream.length": length}))
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lengths", type=int, nargs="*", default=[1_000, 4_000, 16_000])
    lengths = parser.parse_args().lengths
    # The first process may have to compile, which takes memory of its own.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        _, *results = pool.map(measure, [10, *lengths])
    pace, least = results[0][0] / lengths[0], results[0][1]
    print("symbols  seconds  ms/symbol  ratio  peak MB  ratio")
    for length, (seconds, peak) in zip(lengths, results, strict=True):
        each = seconds / length
        print(
            f"{length:7d}  {seconds:7.2f}  {1000 * each:9.3f}  {each / pace:5.2f}  "
            f"{peak:7.1f}  {peak / least:5.3f}"
        )


if __name__ == "__main__":
    main()

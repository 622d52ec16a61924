"""A whole run of the paper's link in chemrx, against its diffusion alone in other simulators.

Needs the `peers` extra. Everything takes turns, so that a busy machine slows all alike.
"""

import statistics
import time

from peer_models import OFF, ON, PEERS, Run
from threadpoolctl import threadpool_limits
from timing import link_timer, verdict

from chemrx import Config, emission, prepare_channel

ROUNDS = 7
# Peers that are slower than the best by this factor in the first round get no further turns.
DROPPED = 2


def peer_seconds(name: str, run: Run, seed: int, config: Config, left: list[float]) -> float:
    """Time one run of each symbol, and check that the peer solved the same problem."""
    start = time.process_time()
    for rate, expected in zip(config.symbols.rates or (), left, strict=True):
        if abs((found := run(rate, seed)) - expected) > 5 * expected**0.5:
            raise SystemExit(f"{name} left {found:.0f} molecules, where {expected:.0f} are due.")
    return (time.process_time() - start) / len(left)


def main() -> None:
    threadpool_limits(1)
    config = Config()
    channel = prepare_channel(config.channel, ON + OFF)
    left = [channel.mean_field(emission(config.symbols, k), ON + OFF).sum() for k in range(2)]
    runs = {}
    for name, build in PEERS.items():
        try:
            runs[name] = build(channel.grid)
        except ImportError:
            raise SystemExit(f'{name} is missing. Run: pip install ".[peers]"') from None
    timers = {count: link_timer({"receiver.receptors": count}, 1000) for count in (10, 40)}
    theirs: dict[str, list[float]] = {name: [] for name in runs}
    ours: dict[int, list[float]] = {count: [] for count in timers}
    for seed in range(ROUNDS):
        for name, run in runs.items():
            if not seed or theirs[name][0] < DROPPED * min(t[0] for t in theirs.values()):
                theirs[name].append(peer_seconds(name, run, seed, config, left))
        for count, timer in timers.items():
            ours[count].append(timer())
    medians = {name: statistics.median(times) for name, times in theirs.items()}
    for name, median in medians.items():
        print(f"{name + ', diffusion alone':<58}{median * 1e3:>9.0f} ms")
    for count, times in ours.items():
        median = statistics.median(times)
        print(f"{f'chemrx, whole run with {count} receptors':<58}{median * 1e3:>9.3f} ms")
        lead = min(medians.values()) / median
        verdict("  lead over the fastest peer", f"{lead:,.0f}x", "2,500x", lead >= 2500)


if __name__ == "__main__":
    main()

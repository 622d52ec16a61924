"""Cut an experiment into jobs, and say what each will need."""

import itertools
import math

from chemrx.config import ChannelConfig, Config

# Seconds for each molecule emitted and each receptor count: some ten times the paper's link's.
_SECONDS_PER_MOLECULE = {"compiled": 1e-6, "roadrunner": 2e-4, "walker": 5e-5, "optimal": 5e-5}
_SECONDS_PER_MOLECULE |= {"free": 2e-5, "duct": 2e-4}
_MOST_FOLLOWED = 1e5


def split_runs(runs: int, shards: int) -> list[range]:
    """Nearly equal ranges of runs, none of them empty."""
    edges = sorted({runs * shard // shards for shard in range(shards + 1)})
    return list(itertools.starmap(range, itertools.pairwise(edges)))


def run_minutes(config: Config, engine: str | None = None, runs: int | None = None) -> int:
    """A generous time limit for so many runs of every symbol; by default, for the config's own."""
    engine, runs = engine or config.ber.engine, runs or config.ber.runs
    background = config.symbols.basal_rate + sum(i.rate for i in config.channel.interferers)
    molecules = sum(config.symbols.sizes)
    molecules += config.symbols.count * (1000 + background * config.ber.until)
    # A cell at a passive sphere is spared the crossings, once they are many.
    sphere = config.channel.medium == "free" and config.channel.surface == "passive"
    if sphere and config.receiver.model and config.channel.crossings != "all":
        molecules = min(molecules, _MOST_FOLLOWED)
    receivers = sum(1 + count / 40 for count in config.receiver.receptors)
    pace = _SECONDS_PER_MOLECULE[engine] + sum(
        _SECONDS_PER_MOLECULE[part]
        for part in (config.channel.method, config.channel.medium, *config.ber.detectors)
        if part in _SECONDS_PER_MOLECULE
    )
    return 10 + math.ceil(runs * molecules * receivers * pace / 60)


def point_minutes(config: Config) -> int:
    """The same for a point of a sweep. A stream's design gets ten minutes more."""
    if not config.sweep.streams:
        return run_minutes(config)
    return 10 + run_minutes(
        config, config.stream.engine, config.stream.length * config.stream.packets
    )


def channel_memory(channel: ChannelConfig) -> int:
    """Megabytes for preparing a channel."""
    return 1000 + math.prod(channel.voxels) // 250

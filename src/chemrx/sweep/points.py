"""The points of a sweep. Each is named for its settings, so it is computed only once."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from chemrx.circuit import source
from chemrx.config import ChannelConfig, Config
from chemrx.config.root import LINK_KEYS
from chemrx.design.link import DesignedLink
from chemrx.errors import Finding, InvalidInput
from chemrx.link.prepared import Link

CHANNEL_KEYS = ("channel", "ber.until")
RECEPTORS = "receiver.receptors"
PERIODS = "stream.periods"
_SECTIONS = (*LINK_KEYS, "detection")
# These shape the workflow of the `ber` target, and no point.
_IDLE = ("shards", "check_runs")


@dataclass(frozen=True, eq=False)
class Point:
    """One link, with one receptor count, and for a stream one period."""

    config: Config
    values: dict[str, Any]
    """The swept values, by their keys in `sweep.values`."""

    @cached_property
    def link(self) -> Link:
        """What is checked, and then simulated."""
        return link_at(self.config)

    @property
    def keys(self) -> tuple[str, ...]:
        """The config keys that its result depends on."""
        sweep = self.config.sweep
        rare = ("rare.precision", "rare.runs", "rare.floor") if sweep.rare else ()
        if sweep.streams:
            return (*_SECTIONS, "stream", "sweep.link", "sweep.rare", *rare)
        ber = (f"ber.{name}" for name in type(self.config.ber).model_fields if name not in _IDLE)
        stopping = ("sweep.time",) if sweep.stop.active or sweep.rare else ()
        return (*_SECTIONS, *ber, "sweep.link", "sweep.stop", "sweep.rare", *stopping, *rare)

    @property
    def name(self) -> str:
        """A hash of those settings."""
        return _digest(self.config, self.keys)

    @property
    def channel(self) -> str:
        """A hash of the settings that its channel depends on."""
        return _digest(self.config, CHANNEL_KEYS)


def link_at(config: Config) -> DesignedLink:
    """The link of a point's config."""
    return DesignedLink(config, config.stream.periods[0] if config.sweep.streams else None)


def sweep_keys(config: Config) -> tuple[str, ...]:
    """The config that a whole sweep depends on."""
    return ("format", *_SECTIONS, _experiment(config), "rare", "sweep")


def _experiment(config: Config) -> str:
    return "stream" if config.sweep.streams else "ber"


def sweep_points(config: Config) -> list[Point]:
    """Every point, in the table's order, or an error that names each one that is not valid."""
    lists = config.sweep.values
    if idle := [key for key in lists if not _is_sweepable(config, config_key(key))]:
        sections = f"{', '.join(_SECTIONS)} or {_experiment(config)}"
        mend = f"Give a key of {sections}, or a model parameter."
        raise InvalidInput(
            Finding(
                f"sweep.values: {key} does not change an error rate of this sweep.",
                "Set sweep.link: stream." if key.startswith("stream.") else mend,
            )
            for key in idle
        )
    zipped = config.sweep.combine == "zip" and lists
    choices = zip(*lists.values(), strict=True) if zipped else itertools.product(*lists.values())
    points: dict[str, Point] = {}
    findings: list[Finding] = []
    for choice in choices:
        typed = dict(zip(lists, choice, strict=True))
        try:
            changed = config.updated({config_key(key): value for key, value in typed.items()})
        except InvalidInput as error:
            findings += at_point(error.findings, typed)
            continue
        if changed.symbols.unit and not (config.symbols.unit or "symbols.unit" in lists):
            # The levels of all points are given in the first unit that any of them has.
            return sweep_points(config.updated({"symbols.unit": changed.symbols.unit}))
        # With no circuit, one point stands for every receptor count.
        each: dict[str, Any] = {
            RECEPTORS: link_at(changed).receptors or changed.receiver.receptors[:1]
        }
        each |= {PERIODS: changed.stream.periods} if config.sweep.streams else {}
        for own in itertools.product(*each.values()):
            single = changed.updated(dict(zip(each, own, strict=True)))
            resolved = single.resolved()
            point = Point(single, {key: _read(resolved, config_key(key)) for key in lists})
            points.setdefault(point.name, point)
    if findings:
        raise InvalidInput(findings)
    return list(points.values())


def config_key(key: str) -> str:
    """A bare name that is no key of the config is a model parameter."""
    return key if "." in key or key in Config.model_fields else f"receiver.parameters.{key}"


def decision_time(config: Config) -> float:
    """The time that a point is plotted at, and stops on."""
    if config.sweep.time is not None:
        return config.sweep.time
    end = source.decision_time(config)
    _, first, *later = config.ber.times
    return max([first, *(time for time in later if time <= end * (1 + 1e-9))])


def distance(channel: ChannelConfig) -> float:
    """From the centre of the transmitter's voxel to the centre of the receiver's, in µm."""
    voxels = [channel.voxel_at(position) for position in channel.receiver]
    centre = [sum(axis) / len(voxels) for axis in zip(*voxels, strict=True)]
    return channel.width * math.dist(centre, channel.voxel_at(channel.transmitter))


def at_point(findings: Iterable[Finding], values: dict[str, Any]) -> list[Finding]:
    """Findings that say which point they are about."""
    where = f"at the sweep's point {_described(values)}: " if values else ""
    return [dataclasses.replace(found, problem=where + found.problem) for found in findings]


def _is_sweepable(config: Config, key: str) -> bool:
    known = key.partition(".")[0] in (*_SECTIONS, _experiment(config))
    return known and key not in [f"ber.{name}" for name in _IDLE]


def _described(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items()).replace("'", "")


def _read(values: Any, key: str) -> Any:
    """The validated value at a dotted key, without a list around a lone value."""
    for part in key.split("."):
        values = values[int(part)] if isinstance(values, list) else values[part]
    if key == "channel.walls" and len(set(values.values())) == 1:
        return values["x_min"]
    return values[0] if isinstance(values, list) and len(values) == 1 else values


def _digest(config: Config, keys: Iterable[str]) -> str:
    text = json.dumps(config.only(keys).resolved(), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]

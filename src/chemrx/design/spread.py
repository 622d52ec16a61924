"""The channels of `receiver.spread`, over which a design has to work."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from chemrx.channel.prepared import Channel, medium_findings, prepare_channel
from chemrx.config import ChannelConfig, Config
from chemrx.config.validation import merged, validated
from chemrx.errors import ChemrxError, Finding, InvalidInput, suggestion

_SCALABLE = (
    *("diffusion", "degradation", "flow", "distance", "radius", "adsorption", "desorption"),
    *("duct_radius", "receiver_length", "escape_rate"),
)
NOMINAL = "as given"


def spread_channels(config: Config) -> dict[str, ChannelConfig]:
    """By description: the config's channel, then every combination of the values' extremes."""
    spread, channels = config.receiver.spread, {NOMINAL: config.channel}
    for signs in itertools.product((-1, 1), repeat=len(spread)) if spread else ():
        channel, parts = config.channel, []
        for (key, share), sign in zip(spread.items(), signs, strict=True):
            channel, factor = _scaled(channel, key, 1 + sign * share, config)
            parts.append(f"{key} {100 * (factor - 1):+.3g}%".replace("-", "−"))
        channels[", ".join(parts)] = channel
    return channels


def fast_channel(channel: ChannelConfig, horizon: float, delay: float = 0.0) -> Channel:
    """A channel with the fast sampler, whose paths have the same law as the walker's."""
    return prepare_channel(channel.model_copy(update={"method": "sampler"}), horizon, delay)


def spread_findings(config: Config) -> Iterator[Finding]:
    """Why a channel of the spread cannot be, and where the voxels cannot give what is asked."""
    try:
        channels = spread_channels(config)
    except ChemrxError as error:
        yield Finding(f"receiver.spread: {error}")
        return
    for name, channel in list(channels.items())[1:]:
        for found in medium_findings(channel):
            if found.severity == "error":
                yield Finding(f"receiver.spread: at {name}, {found.problem}", "Narrow the spread.")
    if config.channel.medium == "box" and (share := config.receiver.spread.get("distance")):
        ends = [_moved(config.channel, 1 + sign * share)[1] - 1 for sign in (-1, 1)]
        if not np.allclose(np.abs(ends), share, rtol=0.1):
            problem = (
                f"receiver.spread: the transmitter moves by whole voxels, so the distance varies "
                f"from {ends[0]:+.0%} to {ends[1]:+.0%}, and not by {share:.0%}."
            )
            yield Finding(problem, "Use smaller voxels.", severity="warning")


def _scaled(
    channel: ChannelConfig, key: str, factor: float, config: Config
) -> tuple[ChannelConfig, float]:
    """The channel with one value scaled, and the factor that came of it."""
    values = channel.model_dump(mode="json")
    known = {
        path: value
        for path in _paths(channel)
        if np.any(value := _read(values, path))  # A null or a 0 has no spread.
    }
    if key == "distance" and channel.medium == "box":
        position, factor = _moved(channel, factor)
        changes: dict[str, Any] = {"transmitter": position}
    else:
        own = [path for path in known if path == key or _is_of_kind(path, key)]
        if not own:
            names = [*known, *["distance"] * (channel.medium == "box")]
            raise ChemrxError(f"this channel has no '{key}' to vary. {suggestion(key, names)}")
        changes = {path: np.multiply(known[path], factor).tolist() for path in own}
    try:
        return validated(ChannelConfig, merged(values, changes), config.folder), factor
    except InvalidInput as error:
        raise ChemrxError(f"with {key} at {factor:.0%}, {error}") from None


def _paths(channel: ChannelConfig) -> Iterator[str]:
    yield from _SCALABLE
    for name, kind in channel.kinds.items():
        yield from (f"kinds.{name}.{key}" for key, _ in kind if key in _SCALABLE)
    for index in range(len(channel.interferers)):
        yield from (f"interferers.{index}.{key}" for key in ("rate", "distance"))


def _is_of_kind(path: str, key: str) -> bool:
    return path.startswith("kinds.") and path.endswith(f".{key}")


def _read(values: Any, path: str) -> Any:
    for part in path.split("."):
        values = values[int(part)] if isinstance(values, list) else values[part]
    return values


def _moved(channel: ChannelConfig, factor: float) -> tuple[list[float], float]:
    """The transmitter along its line to the receiver, in the nearest voxel, and the true factor."""
    receiver = np.mean([channel.voxel_at(position) for position in channel.receiver], axis=0)
    start = np.array(channel.voxel_at(channel.transmitter))
    voxel = np.round(receiver + factor * (start - receiver))
    if (voxel == start).all():
        raise ChemrxError(
            "so small a change of the distance leaves the transmitter in its voxel. Widen the "
            "spread, or use smaller voxels."
        )
    position = ((voxel + 0.5) * channel.width).tolist()
    return position, math.dist(voxel, receiver) / math.dist(start, receiver)

"""How far the grid is from the continuum, and the box from free space.

Without obstacles the three axes are independent, so each comparison is a product of three lines.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ive, ndtr

from chemrx.channel.box.grid import Grid
from chemrx.channel.box.propagation import Propagator, at_times
from chemrx.channel.response import Curve
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Steps

# Past this cell Péclet number, no non-negative hop rates give both the drift and the diffusion.
LARGEST_PECLET = 2.0
# An error above this share gets a warning. A mean under this share of the peak counts as that.
_TOLERATED, _FAINT = 0.1, 0.05
# Hops along one axis past which a molecule has long met the walls, and is followed no further.
_MOST_HOPS = 100_000

Line = Callable[[int, int, Array], Array]
"""From an axis, an index along it and ages: the chance to be in that layer of voxels."""


def flow_findings(config: ChannelConfig) -> Iterator[Finding]:
    """A warning when the voxels are too coarse for the flow."""
    speed = max(map(abs, config.flow))
    if (peclet := speed * config.width / config.diffusion) > LARGEST_PECLET:
        problem = (
            "channel.flow: the voxels are too coarse for this flow. The cell Péclet number v·W/D "
            f"is {peclet:.3g}, so molecules spread along it as if D were {peclet / 2:.3g} times "
            "larger."
        )
        mend = f"Use voxels of at most {LARGEST_PECLET * config.diffusion / speed:.3g} µm."
        yield Finding(problem, mend, severity="warning")


def grid_findings(config: ChannelConfig, sent: Steps, times: Array) -> Iterator[Finding]:
    """Warnings for voxels too coarse and a box too small. The paper's own are its model."""
    changed, horizon = set(config.changed), float(times[-1])
    if not changed & {"size", "voxels", "diffusion"} or any(flow_findings(config)):
        return
    if config.confined and max(config.voxels) == 1:
        # One well-mixed vessel is meant, and not a grid.
        return
    dense = np.append(times, np.geomspace(1e-3, 1, 100) * horizon)
    free = _curve(config, horizon, _in_free_space(config)).to_emission(sent, dense)
    endless = on_endless_grid(config, horizon).to_emission(sent, dense)
    if text := _gap(endless, free, times, "without a grid"):
        problem = f"channel.voxels: they are too coarse for the times asked. Walls aside, {text}"
        yield Finding(problem, "Use more voxels, or channel.medium: free.", severity="warning")
    # Walls that differ, or obstacles, show that the box is meant as one.
    alike = len({wall for _, wall in config.walls}) == 1 and not config.obstacles
    if "size" in changed and alike and not config.confined:
        boxed = _curve(config, horizon, _in_box(config, horizon)).to_emission(sent, dense)
        if text := _gap(boxed, endless, times, "without walls"):
            problem = f"channel.size: the box is too small to stand for free space. In it, {text}"
            mend = "Enlarge it, use channel.medium: free, or set channel.confined: true."
            yield Finding(problem, mend, severity="warning")


def on_endless_grid(config: ChannelConfig, horizon: float) -> Curve:
    """The transmitter's response if the voxels went on for ever."""
    start, hop = config.voxel_at(config.transmitter), config.diffusion / config.width**2

    def line(axis: int, index: int, ages: Array) -> Array:
        drift = np.clip(config.flow[axis] / config.width / 2, -0.999 * hop, 0.999 * hop)
        up, down, steps = hop + drift, hop - drift, index - start[axis]
        both = 2 * math.sqrt(up * down) * ages
        # Past 1e9 the library gives up, and the chance is long since that of a Gaussian's top.
        bessel = np.where(both < 1e9, ive(abs(steps), both), 1 / np.sqrt(2 * np.pi * both))
        with np.errstate(divide="ignore"):
            return np.exp(np.log(bessel) + both - 2 * hop * ages + steps / 2 * math.log(up / down))

    return _curve(config, horizon, line)


def _in_free_space(config: ChannelConfig) -> Line:
    def line(axis: int, index: int, ages: Array) -> Array:
        centre = config.transmitter[axis] + config.flow[axis] * ages
        away = np.abs((index + 0.5) * config.width - centre)
        spread = np.sqrt(2 * config.diffusion * ages)
        return ndtr((config.width / 2 - away) / spread) - ndtr((-config.width / 2 - away) / spread)

    return line


def _in_box(config: ChannelConfig, horizon: float) -> Line:
    @cache
    def chain(axis: int) -> tuple[float, dict[int, Array]]:
        count, width, middle = config.voxels[axis], config.width, config.width / 2
        place = (config.transmitter[axis], middle, middle)
        walls = dict.fromkeys(("y_min", "y_max", "z_min", "z_max"), "closed")
        row: dict[str, Any] = {
            "size": (count * width, width, width),
            "voxels": (count, 1, 1),
            "degradation": 0.0,
        }
        row |= {"flow": (config.flow[axis], 0, 0), "walls": config.walls.model_copy(update=walls)}
        row |= {"transmitter": place, "receiver": (place,), "interferers": ()}
        grid = Grid(config.model_copy(update=row))
        propagator = Propagator(grid, min(horizon, _MOST_HOPS * width**2 / config.diffusion / 4))
        wanted = sorted({config.voxel_at(position)[axis] for position in config.receiver})
        states = propagator.states(propagator.released_at(grid.sources[0]))
        return propagator.rate, dict(
            zip(wanted, np.array([s[wanted] for s in states]).T, strict=True)
        )

    def line(axis: int, index: int, ages: Array) -> Array:
        rate, chances = chain(axis)
        return at_times(chances[index], rate * ages)

    return line


def _curve(config: ChannelConfig, horizon: float, line: Line) -> Curve:
    voxels = [config.voxel_at(position) for position in config.receiver]

    def chance(ages: Array) -> Array:
        layer = cache(lambda axis, index: line(axis, index, ages))
        total = sum(math.prod(map(layer, range(3), voxel)) for voxel in voxels)
        return total * np.exp(-config.degradation * ages)

    earliest = 1e-3 * min(horizon, config.width**2 / config.diffusion)
    return Curve(chance, earliest, horizon, tolerance=1e-2, exact=False)


def _gap(got: Array, right: Array, times: Array, reference: str) -> str | None:
    """The worst error at the times asked, in words, if it matters. The means start with those."""
    floor = _FAINT * max(got.max(), right.max())
    errors = (np.abs(got - right) / np.maximum(right, floor or 1))[: times.size]
    if errors[worst := int(errors.argmax())] <= _TOLERATED or floor < 1e-6:
        return None
    ratio = got[worst] / max(right[worst], 1e-300)
    size = f"{ratio:.3g} times too high" if ratio > 10 else f"{abs(ratio - 1):.0%} too "
    size += "" if ratio > 10 else "high" if ratio > 1 else "low"
    return (
        f"the mean count at {times[worst]:g} s is {got[worst]:.3g}, and {reference} it is "
        f"{right[worst]:.3g}: {size}."
    )

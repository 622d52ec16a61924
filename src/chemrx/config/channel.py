"""The `channel` section: the medium, and what sits in it."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from chemrx import limits
from chemrx.config.base import (
    AnyCase,
    Count,
    FilePath,
    KeyProblems,
    Positive,
    Section,
)
from chemrx.config.choices import MediumName
from chemrx.config.units import (
    Coordinate,
    Diffusivity,
    Duration,
    Length,
    Rate,
    Share,
    Speed,
    Velocity,
)

Position = tuple[Coordinate, Coordinate, Coordinate]
Wall = Annotated[Literal["closed", "leaky", "absorbing"], AnyCase]
Shape = Annotated[tuple[tuple[Duration, Rate], ...], Field(min_length=1)]
KindName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_]{0,30}$")]

# In voxel widths: a position typed as 0.3 on a face at 3 × 0.1 counts as on that face.
_ROUNDING = 1e-9


def _positions(value: Any) -> Any:
    lone = isinstance(value, list | tuple) and not any(isinstance(v, list | tuple) for v in value)
    return [value] if lone else value


def _along_x(value: Any) -> Any:
    return [value, 0, 0] if isinstance(value, str | int | float) else value


def _by_name(value: Any) -> Any:
    """A kind with no settings of its own may be a bare name."""
    names = (
        dict.fromkeys(value)
        if isinstance(value, list) and all(map(isinstance, value, itertools.repeat(str)))
        else value
    )
    return {k: v or {} for k, v in names.items()} if isinstance(names, dict) else names


class Walls(Section):
    """Each wall is closed, leaky (at `escape_rate`) or absorbing."""

    x_min: Wall = "leaky"
    """The wall at x = 0."""
    x_max: Wall = "leaky"
    """The wall opposite `x_min`."""
    y_min: Wall = "leaky"
    """The wall at y = 0."""
    y_max: Wall = "leaky"
    """The wall opposite `y_min`."""
    z_min: Wall = "leaky"
    """The wall at z = 0."""
    z_max: Wall = "leaky"
    """The wall opposite `z_min`."""

    @model_validator(mode="before")
    @classmethod
    def _one_word_for_all(cls, value: Any) -> Any:
        return dict.fromkeys(cls.model_fields, value) if isinstance(value, str) else value


class Obstacle(Section):
    """A box. The voxels whose centres lie in it are blocked."""

    low: Position
    """The corner nearest the origin, in µm."""
    high: Position
    """The opposite corner, in µm."""


class Interferer(Section):
    """Another transmitter, which does not depend on the symbol."""

    position: Position | None = None
    """Where it sits, in µm. Outside the box, the transmitter is at the origin and the receiver on
    the x axis."""
    distance: Length | None = None
    """Outside the box, in place of `position`: how far from the receiver's centre, on the
    transmitter's side."""
    rate: Rate = 0.0
    """Molecules per second, from time 0 or from the end of `shape`."""
    shape: Shape | None = None
    """`[seconds, molecules per second]` steps that it sends first."""
    kind: KindName | None = None
    """With `channel.kinds`, the one that it sends."""
    steady: bool = False
    """Whether it has been sending at `rate` since long before time 0."""


class Fading(Section):
    """A gain that drifts. It multiplies what each symbol sends, and is lognormal with mean 1."""

    spread: Annotated[Share, Field(le=3)]
    """The gain's coefficient of variation, such as `40%`."""
    coherence: Positive = 1.0
    """In symbols: the logarithms of neighbouring gains correlate by exp(−1/`coherence`)."""

    @model_validator(mode="before")
    @classmethod
    def _lone_spread(cls, value: Any) -> Any:
        return {"spread": value} if isinstance(value, str | int | float) else value


class Kind(Section):
    """One kind of molecule. Null is the channel's own value."""

    diffusion: Diffusivity | None = None
    """Its diffusion coefficient, in µm²/s."""
    degradation: Rate | None = None
    """Its first-order loss, per second."""
    adsorption: Speed | None = None
    """Its adsorption to a reactive surface, in µm/s."""
    desorption: Rate | None = None
    """Its desorption, per second."""
    response: FilePath | None = None
    """Its measured response."""


class ChannelConfig(Section):
    """The medium, and what sits in it. Each key names the media that it is for."""

    medium: MediumName = "box"
    """A box of voxels, free space around a sphere, a duct with Poiseuille flow, a table, or a
    bath that holds the input at the symbol's concentration."""
    diffusion: Diffusivity = 1.0
    """The diffusion coefficient D, in µm²/s."""
    degradation: Rate = 0.0
    """First-order loss of free molecules, per second."""
    flow: Annotated[tuple[Velocity, Velocity, Velocity], BeforeValidator(_along_x)] = (0, 0, 0)
    """A uniform velocity, in µm/s; in a duct, the mean one. A lone value is along x."""
    interferers: Annotated[tuple[Interferer, ...], Field(max_length=1000)] = ()
    """Background or interfering transmitters."""
    fading: Fading | None = None
    """A gain that differs from symbol to symbol, in any medium. Null is none."""
    kinds: Annotated[dict[KindName, Kind], Field(max_length=8), BeforeValidator(_by_name)] = Field(
        default_factory=dict
    )
    """Several kinds of molecule, by name. A circuit reads the kind `A` as `S_A`."""
    size: tuple[Length, Length, Length] = (2, 2, 1)
    """Box: its sides, in µm."""
    voxels: tuple[Count, Count, Count] = (6, 6, 3)
    """Box: voxels along each side. They must be cubes, of side W."""
    escape_rate: Rate | None = None
    """Box: loss per second through each voxel face on a leaky wall. Null is D/(50 W²)."""
    walls: Walls = Walls()
    """Box: a setting for each wall, or one word for all six."""
    confined: bool = False
    """Box: its walls are real, so no warning compares it with free space."""
    obstacles: tuple[Obstacle, ...] = ()
    """Box: blocked parts of it."""
    transmitter: Position = (0.5, 0.8, 0.5)
    """Box: the transmitter's position, in µm. A position on a face belongs to the upper voxel."""
    receiver: Annotated[
        tuple[Position, ...],
        Field(min_length=1, max_length=limits.RECEIVER_VOXELS),
        BeforeValidator(_positions),
    ] = ((1.5, 0.8, 0.5),)
    """Box: the receiver's position, or a list with one position in each of its voxels."""
    method: Annotated[Literal["sampler", "walker"], AnyCase] = "sampler"
    """Box: the fast visit sampler, or the hop-by-hop walker that checks it."""
    distance: Length | None = None
    """Free, duct: from the transmitter to the receiver's centre, in µm."""
    radius: Length | None = None
    """Free: the receiver's radius, in µm."""
    surface: Annotated[Literal["passive", "absorbing", "reactive"], AnyCase] = "passive"
    """Free: molecules pass through the sphere, are absorbed by it, or adsorb to it and desorb."""
    adsorption: Speed | None = None
    """Free: a reactive surface's adsorption coefficient, in µm/s."""
    desorption: Rate = 0.0
    """Free: a reactive surface's desorption rate, per second."""
    duct_radius: Length | None = None
    """Duct: its radius, in µm."""
    receiver_length: Length | None = None
    """Duct: the length of the slice that is the receiver, in µm."""
    resolution: Duration | None = None
    """Passive sphere, duct: the time between a circuit's looks at each molecule, in seconds. Null
    is small beside a molecule's stay; see media.md."""
    crossings: Annotated[Literal["auto", "all", "encounters", "mean"], AnyCase] = "auto"
    """Passive receiver: draw `all` crossings of molecules, only the `encounters` that may react, or
    none and use the `mean`. `auto` goes by cost and accuracy; see cells.md."""
    response: FilePath | None = None
    """Measured: a table `time,fraction`, the share of molecules absorbed by each time; or a table
    of times and a sensor's readings, with one pulse."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def changed(self) -> list[str]:
        """The keys that are not at their defaults."""
        return [key for key, value in ChannelConfig() if getattr(self, key) != value]

    @property
    def parts(self) -> list["ChannelConfig"]:
        """The channel as each kind of molecule meets it."""
        return list(map(self._of_kind, self.kinds)) or [self]

    @property
    def fades(self) -> bool:
        """Whether the gain differs from one symbol to another."""
        return bool(self.fading and self.fading.spread)

    @property
    def has_steady_interferer(self) -> bool:
        """Whether the medium holds molecules before anything is sent."""
        return any(other.steady and other.rate for other in self.interferers)

    @property
    def files(self) -> list[Path]:
        """The user's files that it reads."""
        return [part.response for part in self.parts if part.response]

    def _of_kind(self, kind: str) -> "ChannelConfig":
        own = {key: value for key, value in self.kinds[kind] if value is not None}
        others = tuple(
            i.model_copy(update={"kind": None}) for i in self.interferers if i.kind == kind
        )
        return self.model_copy(update=own | {"kinds": {}, "interferers": others})

    @property
    def width(self) -> float:
        """The side W of a voxel, in µm."""
        return self.size[0] / self.voxels[0]

    @property
    def receiver_volume(self) -> float:
        """The volume of the receiver's voxels, sphere or slice, in µm³. It is NaN without one."""
        if self.radius:
            return 4 / 3 * math.pi * self.radius**3
        if self.duct_radius and self.receiver_length:
            return math.pi * self.duct_radius**2 * self.receiver_length
        return len(self.receiver) * self.width**3 if self.medium == "box" else math.nan

    def voxel_at(self, position: Position) -> tuple[int, ...]:
        """The zero-based indices of the voxel that holds a position."""
        return tuple(
            min(int(x / self.width + _ROUNDING), count - 1)
            for x, count in zip(position, self.voxels, strict=True)
        )

    def voxels_in(self, obstacle: Obstacle) -> tuple[range, ...]:
        """Along each axis, the indices of the voxels that an obstacle blocks."""
        return tuple(
            range(
                max(0, math.ceil(low / self.width - 0.5 - _ROUNDING)),
                min(count, max(0, math.floor(high / self.width + 0.5 + _ROUNDING))),
            )
            for low, high, count in zip(obstacle.low, obstacle.high, self.voxels, strict=True)
        )

    @model_validator(mode="after")
    def _geometry(self) -> Self:
        problems = list(self._interferer_problems())
        if self.medium == "box":
            problems += self._grid_problems() + self._position_problems()
        if problems:
            raise KeyProblems(problems)
        return self

    def _interferer_problems(self) -> Iterator[tuple[str, str]]:
        for index, other in enumerate(self.interferers):
            key = f"interferers.{index}"
            if self.medium == "box" and (other.distance or not other.position):
                yield f"{key}.position", "in the box, give an interferer a position alone"
            elif (other.position is None) == (other.distance is None):
                yield key, "give either a position or a distance"
            if other.steady and other.shape:
                yield f"{key}.shape", "a steady interferer has one rate. Add another for the shape"
            if other.kind not in (self.kinds or [None]):
                known = ", ".join(self.kinds) or "there are none"
                yield f"{key}.kind", f"give one of channel.kinds ({known})"

    def _grid_problems(self) -> list[tuple[str, str]]:
        if math.prod(self.voxels) > limits.VOXELS:
            return [("voxels", f"that is more than the limit of {limits.VOXELS:,} voxels")]
        sides = [side / count for side, count in zip(self.size, self.voxels, strict=True)]
        if max(sides) - min(sides) > 1e-6 * max(sides):
            shown = " × ".join(f"{side:.7g}" for side in sides)
            text = f"the voxels must be cubes, but size/voxels is {shown} µm. Change size or voxels"
            return [("voxels", text)]
        if not 1e-9 < self.width < 1e9:
            return [("size", "a voxel's side must lie between 1e-9 and 1e9 µm")]
        return [
            (f"obstacles.{index}", "no voxel has its centre between low and high. Enlarge it")
            for index, obstacle in enumerate(self.obstacles)
            if not all(self.voxels_in(obstacle))
        ]

    def _position_problems(self) -> list[tuple[str, str]]:
        named = [("transmitter", self.transmitter), *(("receiver", p) for p in self.receiver)]
        places = enumerate(other.position for other in self.interferers)
        named += [(f"interferers.{i}.position", position) for i, position in places if position]
        problems = []
        taken = set()
        for key, position in named:
            if not all(0 <= x <= side for x, side in zip(position, self.size, strict=True)):
                text = f"lies outside the box of size {list(self.size)}. Positions are in µm"
                problems.append((key, f"{list(position)} {text}"))
                continue
            voxel = self.voxel_at(position)
            for obstacle in self.obstacles:
                if all(i in span for i, span in zip(voxel, self.voxels_in(obstacle), strict=True)):
                    problems.append((key, f"{list(position)} lies in an obstacle. Move one"))
            if key == "receiver":
                if voxel in taken:
                    problems.append((key, f"{list(position)} repeats a voxel. Remove it"))
                taken.add(voxel)
        return problems

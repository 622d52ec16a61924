"""The `channel` section: the medium, and what sits in it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from chemrx import limits
from chemrx.config.base import (
    AnyCase,
    Count,
    KeyProblems,
    NonNegative,
    Number,
    Positive,
    Section,
)
from chemrx.config.choices import MediumName

Position = tuple[Number, Number, Number]
Wall = Annotated[Literal["closed", "leaky", "absorbing"], AnyCase]
Shape = Annotated[tuple[tuple[Positive, NonNegative], ...], Field(min_length=1)]

# In voxel widths: a position typed as 0.3 on a face at 3 × 0.1 counts as on that face.
_ROUNDING = 1e-9


def _positions(value: Any) -> Any:
    lone = isinstance(value, list | tuple) and not any(isinstance(v, list | tuple) for v in value)
    return [value] if lone else value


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
    """Another transmitter of the same molecule, which does not depend on the symbol."""

    position: Position
    """Where it sits, in µm."""
    rate: NonNegative = 0.0
    """Molecules per second, from time 0 or from the end of `shape`."""
    shape: Shape | None = None
    """`[seconds, molecules per second]` steps that it sends first."""


class ChannelConfig(Section):
    """The medium: a box of cubic voxels."""

    medium: MediumName = "box"
    """The kind of medium."""
    size: tuple[Positive, Positive, Positive] = (2, 2, 1)
    """The box's sides, in µm."""
    voxels: tuple[Count, Count, Count] = (6, 6, 3)
    """Voxels along each side. They must be cubes, of side W."""
    diffusion: Positive = 1.0
    """The diffusion coefficient D, in µm²/s."""
    escape_rate: NonNegative | None = None
    """Loss per second through each voxel face on a leaky wall. Null is D/(50 W²); 0 closes them."""
    walls: Walls = Walls()
    """A setting for each wall, or one word for all six."""
    degradation: NonNegative = 0.0
    """First-order loss everywhere, per second."""
    flow: Position = (0, 0, 0)
    """A uniform velocity, in µm/s."""
    obstacles: tuple[Obstacle, ...] = ()
    """Blocked boxes."""
    transmitter: Position = (0.5, 0.8, 0.5)
    """The transmitter's position, in µm. A position on a face belongs to the upper voxel."""
    receiver: Annotated[
        tuple[Position, ...],
        Field(min_length=1, max_length=limits.RECEIVER_VOXELS),
        BeforeValidator(_positions),
    ] = ((1.5, 0.8, 0.5),)
    """The receiver's position, or a list with one position in each of its voxels."""
    interferers: tuple[Interferer, ...] = ()
    """Background or interfering transmitters."""
    method: Annotated[Literal["sampler", "walker"], AnyCase] = "sampler"
    """How paths are drawn: the fast visit sampler, or the hop-by-hop walker that checks it."""

    @property
    def width(self) -> float:
        """The side W of a voxel, in µm."""
        return self.size[0] / self.voxels[0]

    @property
    def receiver_volume(self) -> float:
        """The volume of all the receiver's voxels, in µm³."""
        return len(self.receiver) * self.width**3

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
        if problems := self._grid_problems() + self._position_problems():
            raise KeyProblems(problems)
        return self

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
        named += [(f"interferers.{i}.position", x.position) for i, x in enumerate(self.interferers)]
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

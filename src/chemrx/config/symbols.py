"""The `symbols` section: what the transmitter sends."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from chemrx.config.base import KeyProblems, NonNegative, OneOrMany, Section, Whole
from chemrx.config.channel import KindName, Shape
from chemrx.config.concentrations import in_one_unit
from chemrx.config.units import Duration, Rate, Share
from chemrx.config.validation import WAYS

MOST_SYMBOLS = 8
_ALPHABET = Field(min_length=2, max_length=MOST_SYMBOLS)


class SymbolsConfig(Section):
    """The alphabet. Each symbol is a Poisson stream, or one release."""

    rates: Annotated[tuple[Rate, ...], _ALPHABET] | None = (150, 600)
    """Molecules per second while each symbol is on."""
    duration: Duration = 20.0
    """How long a symbol is on, or one of `molecules` lasts, in seconds. `shapes` ignore it."""
    shapes: Annotated[tuple[Shape, ...], _ALPHABET] | None = None
    """In place of `rates`: for each symbol, a list of `[seconds, molecules per second]` steps.
    In a bath they are `[seconds, concentration]`."""
    molecules: Annotated[tuple[Annotated[Whole, Field(le=10**15)], ...], _ALPHABET] | None = None
    """In place of `rates`: exactly so many molecules, all released at the symbol's start."""
    concentrations: Annotated[tuple[NonNegative, ...], _ALPHABET] | None = None
    """In a bath, in place of `rates`: the input's level while each symbol is on, such as 3 nM."""
    unit: Literal["M", "mM", "uM", "nM", "pM", "fM"] | None = None
    """In a bath: the unit of bare levels, in the config and in tables. Null is that of the first
    level that has one, or else the model's own unit for its input."""
    kinds: Annotated[tuple[KindName, ...], OneOrMany] | None = None
    """The kind of molecule that each symbol sends, of `channel.kinds`."""
    basal_rate: Rate = 0.0
    """Molecules per second after a symbol has ended."""
    priors: tuple[Annotated[Share, Field(ge=1e-9, lt=1)], ...] | None = None
    """How likely each symbol is, as shares that add up to 1. Null is equally likely."""

    @property
    def shares(self) -> tuple[float, ...]:
        """The prior of each symbol. They add up to 1."""
        given = self.priors or (1.0,) * self.count
        return tuple(share / math.fsum(given) for share in given)

    @property
    def way(self) -> str:
        """The key by which the symbols are given."""
        return next(key for key in WAYS if getattr(self, key) is not None)

    @property
    def steps(self) -> tuple[Shape, ...]:
        """Each symbol as (seconds, rate) steps, whichever way it was given."""
        rates = self.rates or self.concentrations or [0.0 for _ in self.molecules or ()]
        return self.shapes or tuple(((self.duration, rate),) for rate in rates)

    @property
    def sizes(self) -> list[float]:
        """The mean number of molecules in each symbol."""
        return list(self.molecules or (sum(t * rate for t, rate in steps) for steps in self.steps))

    @property
    def count(self) -> int:
        """The number of symbols, K."""
        return len(self.steps)

    @property
    def longest(self) -> float:
        """When the longest symbol ends, in seconds."""
        return max(sum(seconds for seconds, _ in steps) for steps in self.steps)

    def silent(self, until: float) -> list[int]:
        """The symbols that send nothing before `until`."""
        return [k for k in range(self.count) if self._opening(k, until) is None]

    def alike(self, until: float) -> list[tuple[int, int]]:
        """The pairs of symbols that do not differ before `until`."""
        signals = [self._opening(k, until) for k in range(self.count)]
        pairs = itertools.combinations(range(self.count), 2)
        return [(first, second) for first, second in pairs if signals[first] == signals[second]]

    def openings(self, until: float) -> list[list[tuple[float, float]]]:
        """For each symbol, the times before `until` at which its rate changes, and the new rate."""
        return [[c for c in self._signal(steps) if c[0] < until] for steps in self.steps]

    def _opening(self, symbol: int, until: float) -> tuple | None:
        changes = self.openings(until)[symbol]
        released = self.molecules[symbol] if self.molecules else 0
        sends = released or any(rate for _, rate in changes)
        return (released, changes, self.kinds and self.kinds[symbol]) if sends else None

    @model_validator(mode="before")
    @classmethod
    def _others_replace_default_rates(cls, value: Any) -> Any:
        if isinstance(value, dict) and any(value.get(key) is not None for key in WAYS[1:]):
            return {"rates": None} | in_one_unit(value)
        return value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [key for key in WAYS if getattr(self, key) is not None]
        if len(given) != 1:
            text = f"give either {' or '.join(given or WAYS)}, and not both"
            raise KeyProblems([(given[0] if given else "rates", text)])
        if self.kinds is not None and len(self.kinds) != self.count:
            raise KeyProblems([("kinds", f"give one kind for each of the {self.count} symbols")])
        if self.priors is not None and len(self.priors) != self.count:
            raise KeyProblems([("priors", f"give one for each of the {self.count} symbols")])
        # Thirds that are typed to two digits add up to 0.99.
        if self.priors and abs((total := math.fsum(self.priors)) - 1) > 0.0101:
            raise KeyProblems([("priors", f"they add up to {total:g}, and must add up to 1")])
        return self

    def _signal(self, steps: Shape) -> list[tuple[float, float]]:
        """The times at which the rate really changes, with the new rate."""
        starts = itertools.accumulate((seconds for seconds, _ in steps), initial=0.0)
        rates = [rate for _, rate in steps] + [self.basal_rate]
        changes = zip(
            (float(f"{start:.15g}") if start < 1e-6 else round(start, 12) for start in starts),
            rates,
            strict=True,
        )
        return [next(run) for _, run in itertools.groupby(changes, key=lambda change: change[1])]

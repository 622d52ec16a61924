"""The `symbols` section: what the transmitter sends."""

import itertools
import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from chemrx.config.base import KeyProblems, NonNegative, Positive, Section
from chemrx.config.channel import Shape

MOST_SYMBOLS = 8
_ALPHABET = Field(min_length=2, max_length=MOST_SYMBOLS)


class SymbolsConfig(Section):
    """The alphabet. Symbols are equally likely, and each is a Poisson stream of molecules."""

    rates: Annotated[tuple[NonNegative, ...], _ALPHABET] | None = (150, 600)
    """Molecules per second while each symbol is on."""
    duration: Positive = 20.0
    """How long a symbol of `rates` is on, in seconds."""
    shapes: Annotated[tuple[Shape, ...], _ALPHABET] | None = None
    """In place of `rates`: for each symbol, a list of `[seconds, molecules per second]` steps."""
    basal_rate: NonNegative = 0.0
    """Molecules per second after a symbol has ended."""

    @property
    def steps(self) -> tuple[Shape, ...]:
        """Each symbol as (seconds, rate) steps, whichever way it was given."""
        return self.shapes or tuple(((self.duration, rate),) for rate in self.rates or ())

    @property
    def count(self) -> int:
        """The number of symbols, K."""
        return len(self.steps)

    @property
    def longest(self) -> float:
        """When the longest symbol ends, in seconds."""
        return max(sum(seconds for seconds, _ in steps) for steps in self.steps)

    def openings(self, until: float) -> list[list[tuple[float, float]]]:
        """For each symbol, the times before `until` at which its rate changes, and the new rate."""
        return [[c for c in self._signal(steps) if c[0] < until] for steps in self.steps]

    def alike(self, until: float) -> list[tuple[int, int]]:
        """The pairs of symbols that do not differ before `until`."""
        signals = self.openings(until)
        pairs = itertools.combinations(range(self.count), 2)
        return [(first, second) for first, second in pairs if signals[first] == signals[second]]

    @model_validator(mode="before")
    @classmethod
    def _shapes_replace_default_rates(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.get("shapes") is not None:
            return {"rates": None} | value
        return value

    @model_validator(mode="after")
    def _tell_apart(self) -> Self:
        if (self.rates is None) == (self.shapes is None):
            raise KeyProblems([("rates", "give either rates or shapes, and not both")])
        for first, second in self.alike(math.inf):
            key = "shapes" if self.shapes else "rates"
            text = f"symbols {first} and {second} have equal {key}, so nothing tells them apart"
            raise KeyProblems([(key, f"{text}. Make them differ")])
        return self

    def _signal(self, steps: Shape) -> list[tuple[float, float]]:
        """The times at which the rate really changes, with the new rate."""
        starts = itertools.accumulate((seconds for seconds, _ in steps), initial=0.0)
        rates = [rate for _, rate in steps] + [self.basal_rate]
        changes = zip((round(start, 12) for start in starts), rates, strict=True)
        return [next(run) for _, run in itertools.groupby(changes, key=lambda change: change[1])]

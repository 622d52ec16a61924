"""What counters and equalisers share: how they take molecules up, and their fast steps."""

import itertools
import math
from dataclasses import dataclass

from chemrx.circuit.composition import Parts
from chemrx.circuit.ids import CLOCK
from chemrx.design.brief import Brief
from chemrx.sbml import Model

# How many times each fast step could happen in the time that it has.
_SPEEDS, _CLEARINGS = {"k_pass": 1e4, "k_a": 1e3, "k_read": 1e3}, 40.0


def with_speeds(brief: Brief, model: Model) -> Model:
    """A circuit whose fast steps keep up with the symbols, as far as any limits allow."""
    speeds = {name: speed / brief.until for name, speed in _SPEEDS.items()}
    if brief.stream:
        speeds["k_reset"] = _CLEARINGS / brief.until / brief.stream.reset_share
    speeds = {name: float(f"{speed:.3g}") for name, speed in speeds.items()}
    if brief.config.chemistry:
        chemistry = brief.chemistry
        speeds = {
            n: min(x, chemistry.step if n == "k_pass" else chemistry.binding)
            for n, x in speeds.items()
        }
        if brief.stream:
            # The clock has to outrun the steps that it undoes.
            held = (pace := speeds["k_pass"]) * brief.until * brief.stream.reset_share
            speeds |= chemistry.clock(max(pace * math.sqrt(1e3 * held), _CLEARINGS * pace / held))
    known = {name: speed for name, speed in speeds.items() if name in model.network.values}
    return model.with_values(brief.unpinned(known))


@dataclass(frozen=True)
class Uptake:
    """The steps from a surface's molecules to tokens. In a stream they wait out the reset."""

    brief: Brief
    drained: bool = False
    """Whether a share is discarded, since more arrive than the budget can count."""

    def add_steps(self, parts: Parts, source: str, token: str) -> list[str]:
        """Add what lies between an input and its `token`, and give the states before that."""
        stream, states = self.brief.period, [source]
        if not self.brief.config.chemistry:
            if self.drained:
                wires = [source, *[CLOCK] * bool(stream)]
                shared = ["k_drain", *["K_hold"] * bool(stream)]
                parts.add(f"drain_{source}", "clocked_drain" if stream else "drain", wires, shared)
            if stream:
                parts.add(f"hold_{source}", "hold", (source, CLOCK, token), ("k_pass", "K_hold"))
            return states if stream else []
        # By mass action alone, the clock sends a molecule back from each of two states.
        states += [f"Kept_{source}", f"Waiting_{source}"][not self.drained :] if stream else []
        if self.drained:
            parts.add(f"drain_{source}", "drain", [source], ["k_drain"])
        if not (stream or self.drained):
            return []
        for state, following in itertools.pairwise([*states, token]):
            thinning = self.drained and state == source
            pace = "k_keep" if thinning else "k_pass"
            parts.add(f"leave_{state}", "stage", (state, following, pace))
            if stream and not thinning:
                parts.add(f"restart_{following}", "restart", (following, CLOCK, state, "k_reset"))
        return states

    def values(self, model: Model, counted: float) -> dict[str, float]:
        """The paces at which this share of the molecules is counted."""
        if not self.drained:
            return {}
        speed, odds = model.network.start("k_pass"), 1 / counted - 1
        if self.brief.config.chemistry:
            return {"k_drain": speed * min(odds, 1), "k_keep": speed / max(odds, 1)}
        return {"k_drain": speed * odds}

"""Compose a receiver with a sense of time. Like `composition`, it states no rate law."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, opening, top_file
from chemrx.circuit.contract import ACTIVE, INPUT, outputs
from chemrx.sbml import Model

Clock = Literal["supplied", "own"] | None
"""What starts the timer in a stream. For a single symbol, it runs from time 0."""

# What a tap may read, with the letter that its weight's id starts with. A bias reads nothing.
SENSORS = {ACTIVE: "x", INPUT: "s", None: "b"}
EDGE_CONSTANTS = ("k_sense", "k_fade", "k_lag", "K_edge", "adaptation", "hysteresis")
READY, SPENT = "Ready", "Spent"
_WEIGHT = re.compile(rf"w([{''.join(SENSORS.values())}])_(\w+?)_(Y[01]|V\d_\d)")


class Tap(NamedTuple):
    """One reaction that makes a count while timer molecules are in a stage."""

    stage: str
    sensor: str | None
    product: str

    @property
    def weight(self) -> str:
        """The id of its rate constant."""
        return f"w{SENSORS[self.sensor]}_{self.stage}_{self.product}"


@dataclass(frozen=True)
class Timed:
    """Which modules such a receiver is made of."""

    symbols: int
    stages: int
    clock: Clock = None
    drains: bool = False
    """Whether it gets rid of `S`, as it must where a stream's molecules stay on the receiver."""
    taps: tuple[Tap, ...] = ()

    @classmethod
    def of(cls, model: Model, symbols: int) -> "Timed | None":
        """What a model was composed of, going by its ids, if it has a timer with taps."""
        network, sensors = model.network, {letter: name for name, letter in SENSORS.items()}
        found = filter(None, map(_WEIGHT.fullmatch, network.values))
        taps = tuple(Tap(match[2], sensors[match[1]], match[3]) for match in found)
        if not (taps and {"k_step", "timer_copies"} <= network.values.keys()):
            return None
        stages = next(n for n in itertools.count() if f"T{n + 1}" not in network.amounts)
        clock: Clock = "supplied" if READY in network.amounts else None
        clock = "own" if "K_edge" in network.values else clock
        drains = any(r.name.startswith(("drain_", "reset_S_")) for r in network.reactions)
        return cls(symbols, stages, clock, drains, taps)

    @property
    def chain(self) -> list[str]:
        """The timer's stages, in order."""
        return [f"T{stage + 1}" for stage in range(self.stages)]

    @property
    def windows(self) -> list[str]:
        """The states that a tap may use. With its own clock, the circuit rests once it is spent."""
        return self.chain + [SPENT, READY] * (self.clock == "supplied")

    @property
    def start(self) -> str:
        """In a stream, the brief state of the timer that clears the counts."""
        return ids.CLOCK if self.clock == "own" else "Start"

    @property
    def constants(self) -> list[str]:
        """All that the design sets."""
        names = ["k_step", *["k_a", "k_read"] * (self.symbols > 2)]
        names += ["k_start", "k_pass", "k_reset"] if self.clock else []
        names += [*EDGE_CONSTANTS, *["k_turnover"] * self.drains] if self.clock == "own" else []
        return names + [tap.weight for tap in self.taps]

    def count(self, symbol: int, rival: int) -> str:
        """The species that stands for a symbol against one rival."""
        return outputs(2)[symbol] if self.symbols == 2 else ids.vote(symbol, rival)

    @property
    def counts(self) -> list[str]:
        """All of those."""
        return [self.count(*pair) for pair in itertools.permutations(range(self.symbols), 2)]

    def text(self, front: Front) -> str:
        """The receiver's top file."""
        front = replace(front, signal=INPUT) if self.drains else front
        parts = opening(self.symbols, front)
        parts.section("The timer's molecules step down a chain, so each stage is a window in time.")
        states = [*self.chain, SPENT, *([READY, self.start] if self.clock else [])]
        states += [f"${ids.CLOCK}"] * (self.clock == "supplied")
        parts.lines.append(f"substanceOnly species {', '.join(states)}")
        parts.add("pool", "timer", (READY if self.clock else "T1", "timer_copies", "k_step"))
        for stage, following in itertools.pairwise([*self.chain, SPENT]):
            parts.add(f"leave_{stage}", "stage", (stage, following, "k_step"))
        if self.clock:
            self._add_restart(parts)
        parts.section("A matched filter: each weight counts for one symbol in one window.")
        for tap in self.taps:
            wires = filter(None, (*tap, tap.weight))
            parts.add(f"tap{tap.weight[1:]}", "tap" if tap.sensor else "bias", wires)
        made = {tap.product for tap in self.taps}
        parts.lines += [f"{name} = 0" for name in self.counts if name not in made]
        return top_file(parts, self.symbols, front)

    def _add_restart(self, parts: Parts) -> None:
        wires = (READY, self.start, "T1", SPENT, "k_start", "k_pass")
        cleared = self.counts
        if self.clock == "own":
            parts.section("The rise of the signal starts the timer.")
            parts.add("edge", "edge_finder", (INPUT, *wires, *EDGE_CONSTANTS, "steepness"))
            if self.drains:
                parts.add("drain", "turnover", (INPUT, "k_turnover"))
        else:
            parts.section(f"{ids.CLOCK}, which comes from outside, starts the timer.")
            parts.add("restart", "trigger", (ids.CLOCK, *wires))
            cleared += [INPUT] * self.drains
        parts.lines.append(f"var {', '.join([self.start, *[INPUT] * self.drains])}")
        parts.section(f"{self.start} clears what the last symbol left.")
        for name in cleared:
            parts.add(f"reset_{name}", "reset", (name, self.start), ["k_reset"])

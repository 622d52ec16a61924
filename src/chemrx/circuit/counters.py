"""Antimony text of a counter: a circuit that compares how much has arrived with fixed amounts."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from chemrx.circuit import ids
from chemrx.circuit.composition import Parts
from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.ids import CLOCK

MODULES = ("sensor", "clocked_sensor", "hold", "relay", "drain", "clocked_drain", "titration")
Reading = Literal["sensing", "holding", "early", "uptake"]


class Contest(NamedTuple):
    """Between two symbols. An input votes for the `high` one."""

    high: int
    low: int
    input: str
    rival: str | None
    """The input that votes for the `low` one. With none, a pool is the threshold."""


@dataclass(frozen=True)
class Counter:
    """What a counter is made of."""

    symbols: int
    inputs: tuple[str, ...]
    contests: tuple[Contest, ...]
    reading: Reading
    """`sensing` leaves the molecules be, and in a stream counts after the reset. `holding` also
    counts during it, and `early` only then. `uptake` uses the molecules up."""
    stream: bool = False
    receptors: bool = False
    """Whether it has receptors, which only other detectors read."""
    drained: bool = False
    """Whether an uptake leaves some molecules uncounted."""

    def votes(self, contest: Contest) -> tuple[str, str]:
        """The species that stand for the high symbol and the low one."""
        high, low = contest.high, contest.low
        if self.symbols == 2:
            return outputs(2)[high], outputs(2)[low]
        return ids.vote(high, low), ids.vote(low, high)

    @property
    def sources(self) -> dict[str, str]:
        """The input that makes each kind of vote."""
        pairs = (zip(self.votes(c), (c.input, c.rival), strict=True) for c in self.contests)
        return {vote: source for pair in pairs for vote, source in pair if source}

    def text(self) -> str:
        """The top file."""
        parts, read = Parts(), outputs(self.symbols)
        votes = [vote for contest in self.contests for vote in self.votes(contest)]
        used = self.sources.values() if self.reading == "uptake" else ()
        driven = [*self.inputs, *[CLOCK] * self.stream]
        declared = [name if name in used else f"${name}" for name in driven]
        declared += [*read, *votes, *(("X", ACTIVE) if self.receptors else ())]
        if self.receptors:
            constants = ("M", "g_plus", "g_minus", "k_on", "voxel_volume")
            parts.add("receptors", "receptor", ("S", "X", ACTIVE, *constants))
        made = self._add_uptake(parts) if self.reading == "uptake" else self._add_sensors(parts)
        for contest in self.contests:
            self._add_contest(parts, contest)
        for k, name in enumerate(read) if self.symbols > 2 else ():
            parts.add(f"pool{k}", "readout_pool", [name], ["reporters"])
        parts.lines.insert(0, f"substanceOnly species {', '.join(dict.fromkeys(declared + made))}")
        parts.lines += [f"{name} = 0" for name in (*driven, *made, *votes)]
        parts.lines += [f"var {name}" for name in dict.fromkeys(used)]
        return parts.added_to(
            "model *receiver()\n  unit substance = item\n  unit extent = item\n"
            "  unit volume = litre\n  unit time_unit = second\nend\n"
        )

    def _add_sensors(self, parts: Parts) -> list[str]:
        waiting = []
        for vote, source in self.sources.items():
            product = vote if self.reading == "sensing" else f"Held_{vote}"
            wires = (source, product, gain_name(vote))
            if self.reading == "early":
                parts.add(f"sensor_{vote}", "clocked_sensor", (*wires, CLOCK))
            else:
                parts.add(f"sensor_{vote}", "sensor", wires)
            if product != vote:
                parts.add(f"hold_{vote}", "hold", (product, CLOCK, vote), ("k_pass", "K_hold"))
                waiting.append(product)
        return waiting

    def _add_uptake(self, parts: Parts) -> list[str]:
        tokens = []
        for source in dict.fromkeys(self.sources.values()):
            votes = [vote for vote, own in self.sources.items() if own == source]
            chain = [f"Token_{vote}" for vote in votes]
            if self.stream:
                parts.add(f"hold_{source}", "hold", (source, CLOCK, chain[0]), ("k_pass", "K_hold"))
            else:
                chain[0] = source
            if self.drained:
                wires = [source, *[CLOCK] * self.stream]
                module = "clocked_drain" if self.stream else "drain"
                parts.add(f"drain_{source}", module, wires, ["k_drain", *["K_hold"] * self.stream])
            for place, vote in enumerate(votes):
                wires = [chain[place], vote, *chain[place + 1 : place + 2]]
                parts.add(f"relay_{vote}", "relay", wires, ["k_pass"])
            parts.lines.append(f"delete relay_{votes[-1]}.Next")
            tokens += [token for token in chain if token != source]
        return tokens

    def _add_contest(self, parts: Parts, contest: Contest) -> None:
        votes, read = self.votes(contest), outputs(self.symbols)
        name = f"contest{contest.high}_{contest.low}"
        if self.stream and not contest.rival:
            parts.add(name, "titration", (*votes, CLOCK), ("k_a", "k_reset"))
        else:
            parts.add(name, "annihilation", votes, ["k_a"])
        for vote in votes if self.stream else ():
            if vote in self.sources:
                parts.add(f"reset_{vote}", "reset", (vote, CLOCK), ["k_reset"])
        pairs = zip(votes, (contest[:2], contest[1::-1]), strict=True)
        for vote, (winner, loser) in pairs if self.symbols > 2 else ():
            wires = (vote, read[winner], read[loser])
            parts.add(f"readout{winner}_{loser}", "readout", wires, ["k_read"])


def gain_name(vote: str) -> str:
    """The rate at which each signalling molecule makes that vote."""
    return f"gain_{vote}"

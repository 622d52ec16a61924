"""Mass-action networks, written once for chemrx and for rebop."""

from typing import Any, NamedTuple


class Network(NamedTuple):
    """Initial counts, and reactions as (constant, reactants, products)."""

    counts: dict[str, int]
    reactions: list[tuple[float, list[str], list[str]]]

    def antimony(self) -> str:
        """The model for chemrx, with a parameter for each constant."""
        lines = [f"substanceOnly species {name} = {count}" for name, count in self.counts.items()]
        for i, (k, taken, made) in enumerate(self.reactions):
            law = " * ".join([f"k{i}", *taken])
            lines.append(f"J{i}: {' + '.join(taken)} => {' + '.join(made)}; {law}; k{i} = {k}")
        return "\n".join(lines)

    def rebop(self) -> Any:
        """The model for rebop."""
        from rebop import Gillespie

        model = Gillespie()
        for reaction in self.reactions:
            model.add_reaction(*reaction)
        return model


def vilar() -> Network:
    """The circadian oscillator of Vilar, Kueh, Barkai and Leibler (2002)."""
    laws = [
        *((1, "Da A", "Dpa"), (50, "Dpa", "Da A"), (1, "Dr A", "Dpr"), (100, "Dpr", "Dr A")),
        *(
            (50, "Da", "Da Ma"),
            (500, "Dpa", "Dpa Ma"),
            (0.01, "Dr", "Dr Mr"),
            (50, "Dpr", "Dpr Mr"),
        ),
        *((50, "Ma", "Ma A"), (5, "Mr", "Mr R"), (2, "A R", "C"), (1, "C", "R")),
        *((10, "Ma", ""), (0.5, "Mr", ""), (1, "A", ""), (0.2, "R", "")),
    ]
    counts = dict.fromkeys(["Dpa", "Dpr", "Ma", "Mr", "A", "R", "C"], 0) | {"Da": 1, "Dr": 1}
    return Network(counts, [(k, taken.split(), made.split()) for k, taken, made in laws])


def ring(size: int, molecules: int = 10) -> Network:
    """Each species turns into the next at rate 1, so there are size × molecules events a second."""
    names = [f"N{i}" for i in range(size)]
    steps = [(1.0, [names[i]], [names[(i + 1) % size]]) for i in range(size)]
    return Network(dict.fromkeys(names, molecules), steps)


def chain(size: int) -> Network:
    """A thousand molecules, which step down so many reactions."""
    counts, steps = ring(size + 1, 0)
    return Network(counts | {"N0": 1000}, steps[:-1])

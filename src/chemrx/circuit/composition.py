"""Antimony text that joins the modules into a receiver. It states no rate law and no constant."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from chemrx.circuit import ids
from chemrx.circuit.contract import outputs
from chemrx.config.symbols import MOST_SYMBOLS
from chemrx.sbml.antimony import without_comments

MODULES = (
    *("hill_filter", "elementary_filter", "baseline", "annihilation", "fan_out", "readout"),
    *("readout_pool", "reset", "clock", "receptor"),
)
_SITES = 4
_COEFFICIENT = re.compile(r"[hHn]_[01]=.*")
# What only the two-symbol circuit with Hill blocks has, or has in that role.
_PARTICULAR = re.compile(r"\b(Y[01]|[hHn]_[01]|filter[01]|maximum)\b")
_MAIN = re.compile(r"\bmodel\s*\*\s*\w+\s*\(\s*\)")
_END = re.compile(r"^\s*end\b", re.M)


@dataclass(frozen=True)
class Layout:
    """Which modules a receiver is made of. The defaults are the paper's."""

    symbols: int = 2
    filter: str = "hill"
    baselines: tuple[int, ...] = ()
    """The symbols whose output is also made at a steady rate."""


@dataclass(frozen=True)
class Front:
    """What a user's two-symbol receiver passes on to every other layout."""

    receptor: str = "receptor"
    """The module of the receptors."""
    signal: str = "$S"
    """The input as it is declared: without the $ if the receptors bind it."""
    additions: tuple[str, ...] = ()
    """Statements of the user's own."""


class Parts:
    """The lines of a model's body, and the modules that they use."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.modules: dict[str, None] = {}
        self._named: set[str] = set()

    def section(self, comment: str) -> None:
        self.lines += ["", f"// {comment}"]

    def add(
        self, name: str, module: str, arguments: Iterable[str], shared: Iterable[str] = ()
    ) -> None:
        """One use of a module. All its uses have the same value of each `shared` constant.

        Antimony silently leaves a constant unjoined if two uses each define its unit. So the
        first use gives the constant its name, and the others copy its value.
        """
        self.modules[f"{module}.ant"] = None
        statements = [f"{name}: {module}({', '.join(arguments)})"]
        for constant in shared:
            link = "=" if constant in self._named else "is"
            statements.append(f"{name}.{constant} {link} {constant}")
            self._named.add(constant)
        self.lines.append("; ".join(statements))

    def add_receptors(self, front: Front) -> None:
        """The receptors, with their constants under chemrx's names."""
        constants = ("M", "g_plus", "g_minus", "k_on", "voxel_volume")
        self.add("receptors", front.receptor, ("S", "X", "X_active", *constants))

    def add_relays(self, tokens: Sequence[str], votes: Sequence[str]) -> None:
        """A chain along which each token casts two of each of the votes."""
        for place, vote in enumerate(votes):
            wires = [tokens[place], vote, *tokens[place + 1 : place + 2]]
            self.add(f"relay_{vote}", "relay", wires, ["k_pass"])
        self.lines.append(f"delete relay_{votes[-1]}.Next")

    def add_readouts(self, symbols: int, contests: Iterable[Sequence[int]]) -> None:
        """With more than two symbols: reporters, which the surviving votes convert."""
        if symbols == 2:
            return
        self.section(
            "The votes that survive move the reporters Yk to the symbol that wins them all."
        )
        for k, name in enumerate(outputs(symbols)):
            self.add(f"pool{k}", "readout_pool", [name], ["reporters"])
        for winner, loser in sorted(pair for a, b in contests for pair in ((a, b), (b, a))):
            wires = (ids.vote(winner, loser), f"Y{winner}", f"Y{loser}")
            self.add(f"readout{winner}_{loser}", "readout", wires, ["k_read"])

    def declare(
        self,
        symbols: int,
        used: Sequence[str],
        driven: Sequence[str],
        empty: Sequence[str],
        others: Sequence[str] = (),
    ) -> None:
        """Declare the species. Those `driven` from outside are boundary ones, unless `used` up."""
        names = [name if name in used else f"${name}" for name in driven]
        receptors = (
            ("X", "X_active") if any(line.startswith("receptors:") for line in self.lines) else ()
        )
        names += dict.fromkeys([*outputs(symbols), *empty, *others, *receptors])
        self.lines.insert(0, f"substanceOnly species {', '.join(names)}")
        self.lines += ["", *(f"{name} = 0" for name in (*driven, *empty))]
        self.lines += [f"var {name}" for name in dict.fromkeys(used)]

    def added_to(self, text: str) -> str:
        """A file's text, with the imports above its code and the lines at the end of its model."""
        lines, code = text.split("\n"), without_comments(text).split("\n")
        first = next(i for i, line in enumerate(code) if line.strip())
        last = max(i for i, line in enumerate(code) if _END.match(line))
        imports = [f'import "{module}"' for module in self.modules]
        gap = [""] if imports and not code[first].startswith("import") else []
        body = [f"  {line}".rstrip() for line in self.lines]
        return "\n".join([*lines[:first], *imports, *gap, *lines[first:last], *body, *lines[last:]])


def compose(layout: Layout, front: Front) -> str:
    """The receiver's top file."""
    symbols, read = range(layout.symbols), outputs(layout.symbols)
    made = read if layout.symbols == 2 else tuple(map(ids.filter_product, symbols))
    parts = opening(layout.symbols, front, () if layout.symbols == 2 else made)
    parts.section("One filter a symbol.")
    for k in symbols:
        wires = ("S", "X_active", made[k], "g_minus")
        if layout.filter == "hill":
            parts.add(f"filter{k}", "hill_filter", (*wires, *ids.hill_names(k)))
        else:
            own = (f"h_{k}", *(f"K{site + 1}_{k}" for site in range(_SITES)))
            shared = ("gate_copies", "gate_speed")
            parts.add(f"filter{k}", "elementary_filter", (*wires, *own), shared)
    for k in layout.baselines:
        parts.add(f"baseline{k}", "baseline", (made[k], ids.baseline_name(k)))
    if layout.symbols > 2:
        _add_votes(parts, layout.symbols)
    return top_file(parts, layout.symbols, front)


def opening(symbols: int, front: Front, products: Sequence[str] = ()) -> Parts:
    """The species of any receiver, with what its filters make in place of votes; its receptors."""
    parts, read = Parts(), outputs(symbols)
    parts.lines += ["", f"substanceOnly species {front.signal}, X, X_active, {', '.join(read)}"]
    for k in range(symbols) if symbols > 2 else ():
        votes = (ids.vote(k, j) for j in range(symbols) if j != k)
        parts.lines.append(f"substanceOnly species {', '.join([*products[k : k + 1], *votes])}")
    parts.lines.append("")
    parts.add_receptors(front)
    return parts


def top_file(parts: Parts, symbols: int, front: Front) -> str:
    """The text of the parts, and of the contests that turn their counts into a decision."""
    if symbols == 2:
        parts.section("Only the more abundant output remains.")
        parts.add("maximum", "annihilation", (*outputs(symbols), "k_a"))
    else:
        _add_contests(parts, symbols)
    return receiver_text(parts, symbols, front)


def receiver_text(parts: Parts, symbols: int, front: Front) -> str:
    """The parts as a top file, with the user's own additions."""
    if front.additions:
        parts.section("Carried over from the two-symbol receiver.")
        parts.lines += front.additions
    return parts.added_to(
        f"// A receiver for {symbols} symbols. S is the number of signalling molecules in "
        "the receiver's voxel.\n// Symbol k is decided while Yk outnumbers every other output.\n\n"
        "model *receiver()\n  unit substance = item\n  unit extent = item\n"
        "  unit volume = litre\n  unit time_unit = second\nend\n"
    )


def _add_votes(parts: Parts, symbols: int) -> None:
    pairs = list(itertools.permutations(range(symbols), 2))
    parts.section("Each Lk becomes one vote Vk_j against every rival j.")
    for k in range(symbols):
        votes = [ids.vote(*pair) for pair in pairs if pair[0] == k]
        parts.add(f"votes{k}", "fan_out", (ids.filter_product(k), *votes), ["k_vote"])
        if spare := [f"votes{k}.V{slot}" for slot in range(symbols, MOST_SYMBOLS)]:
            parts.lines.append(f"delete {', '.join(spare)}")


def _add_contests(parts: Parts, symbols: int) -> None:
    parts.section("Each pair of symbols has a contest of its own, which no third one disturbs.")
    for k, j in itertools.combinations(range(symbols), 2):
        parts.add(f"contest{k}_{j}", "annihilation", (ids.vote(k, j), ids.vote(j, k)), ["k_a"])
    parts.add_readouts(symbols, itertools.combinations(range(symbols), 2))


def front_of(text: str) -> Front | None:
    """How a file departs from the paper's receiver, apart from its Hill coefficients.

    None if it is another circuit, or adds what would not mean the same in another layout.
    """
    code = _MAIN.sub("model *receiver()", without_comments(text))
    if not (receptor := re.search(r"^\s*receptors\s*:\s*(\w+)\s*\(", code, re.M)):
        return None
    front = Front(receptor[1], "$S" if re.search(r"\$S\b", code) else "S")
    basic, own = _statements(without_comments(compose(Layout(), front))), _statements(code)
    keys = list(own)
    if basic.keys() - own.keys() - {"unitvolume=litre"} or keys[-1] != "end":
        return None
    body = keys[keys.index("model*receiver()") :]
    extra = [key for key in keys if key not in basic and not _COEFFICIENT.fullmatch(key)]
    if any(key not in body or _PARTICULAR.search(own[key]) for key in extra):
        return None
    return replace(front, additions=tuple(own[key] for key in extra))


def _statements(code: str) -> dict[str, str]:
    """Each line of code under its spelling without spaces. Assignments on one line come apart."""
    lines = (line.strip(" \t;") for line in code.split("\n"))
    found: dict[str, str] = {}
    for line in filter(None, lines):
        pieces = line.split(";")
        assignments = all(re.match(r"\s*[\w.]+\s*=(?!>)", piece) for piece in pieces)
        for statement in pieces if assignments else [line]:
            key = "".join(statement.split())
            # A repeated statement, such as a second source of a species, counts each time.
            found[key + " " * sum(other.rstrip() == key for other in found)] = statement.strip()
    return found

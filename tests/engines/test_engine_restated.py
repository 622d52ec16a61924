"""A random network has one distribution, in whatever units and steps it is stated.

The reference is its master equation, solved from the drawn numbers with no part of chemrx.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.constants import Avogadro
from statistics_checks import FALSE_ALARM

from chemrx import simulate
from chemrx.sbml import parse_model

SPECIES, MASSES = "ABCD", np.array([1, 1, 2, 2])
SIDES = [
    np.bincount(side, minlength=4)
    for n in (1, 2)
    for side in itertools.combinations_with_replacement(range(4), n)
]
# Steps that conserve mass, so that the states can be listed.
STEPS = [(a, b) for a, b in itertools.combinations(SIDES, 2) if MASSES @ (a - b) == 0 and not a @ b]
RUNS = {"compiled": 2000, "roadrunner": 300}
NETWORKS = 12


def drawn(random):
    """Initial counts, and each step's two sides and its constants in molecules and seconds."""
    chosen = [STEPS[i] for i in random.choice(len(STEPS), 3, replace=False)]
    constants = [
        [random.uniform(0.3, 2) / 3 ** (side.sum() - 1) for side in step] for step in chosen
    ]
    return random.integers(1, 4, 4), list(zip(chosen, constants, strict=True))


def exact(start, steps, until):
    mass = MASSES @ start
    states = [s for s in itertools.product(range(mass + 1), repeat=4) if MASSES @ s == mass]
    index = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state, (sides, constants) in itertools.product(states, steps):
        for (taken, made), constant in zip((sides, sides[::-1]), constants, strict=True):
            if rate := constant * math.prod(map(math.perm, state, taken)):
                generator[index[state], index[tuple(state - taken + made)]] += rate
    generator -= np.diag(generator.sum(axis=1))
    return index, linalg.expm(generator * until)[index[tuple(start)]]


def restated(start, steps, random):
    """Antimony in random units and forms, with the molecules and seconds in those units."""
    moles, seconds = 10.0 ** random.choice([0, -3, -6, -9]), float(random.choice([1, 60, 3600]))
    volume, molecules = random.uniform(1e-16, 1e-14), moles * Avogadro
    amounts = random.random(4) < 0.3
    sizes = np.where(amounts, molecules, molecules * volume)
    lines = [f"unit substance = {moles} mole; unit time_unit = {seconds} second"]
    lines += [f"compartment cell = {volume}", "function net(a, b) a - b end"]
    for name, amount, value in zip(SPECIES, amounts, start / sizes, strict=True):
        lines.append(f"{'substanceOnly' * bool(amount)} species {name} in cell = {value}")
    for sides, constants in steps:
        left, right = (
            " + ".join(f"{n} {s}" for s, n in zip(SPECIES, side, strict=True) if n)
            for side in sides
        )
        a, b = (
            " * ".join(
                [f"{k * seconds * np.prod(sizes**side) / molecules / volume}"]
                + [s if n == 1 else f"{s}^{n}" for s, n in zip(SPECIES, side, strict=True) if n]
            )
            for side, k in zip(sides, constants, strict=True)
        )
        forms = [f"cell * {a} - cell * {b}", f"cell * ({a} - {b})", f"cell * net({a}, {b})"]
        forms += [f"({a} - {b}) / (1 / cell)", f"cell * {a} * (1 - {b} / ({a}))"]
        forms = [f"{left} -> {right}; {law}" for law in forms]
        lines.append(
            random.choice([*forms, f"{left} => {right}; cell * {a}\n{right} => {left}; cell * {b}"])
        )
    return "\n".join(lines), molecules, seconds


@pytest.mark.parametrize("engine", RUNS)
@pytest.mark.parametrize("seed", range(NETWORKS))
def test_a_restated_network_keeps_its_distribution(seed, engine):
    random, runs = np.random.default_rng(seed), RUNS[engine]
    start, steps = drawn(random)
    text, molecules, seconds = restated(start, steps, random)
    table = simulate(parse_model(text), 0.7 / seconds, 2, method="ssa", engine=engine, runs=runs)
    counts = table[list(SPECIES)].to_numpy()[1::2] * molecules
    assert np.allclose(counts, counts.round(), rtol=0, atol=1e-9)
    index, chances = exact(start, steps, 0.7)
    seen = np.bincount(
        [index[tuple(row)] for row in counts.round().astype(int)], minlength=len(index)
    )
    # The rarest states are pooled, until they are expected ten times and each other five.
    order = np.argsort(chances)
    expected, seen = runs * chances[order], seen[order]
    pooled = max(np.searchsorted(expected, 5), np.searchsorted(expected.cumsum(), 10) + 1)
    tallies = [np.append(each[:pooled].sum(), each[pooled:]) for each in (seen, expected)]
    assert len(tallies[0]) > 2
    assert stats.chisquare(*tallies).pvalue > FALSE_ALARM, text

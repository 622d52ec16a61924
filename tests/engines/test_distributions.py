"""SBML's distributions, in initial assignments and events, against SciPy's."""

import math

import numpy as np
import pytest
from engine_runs import engine_for, finals
from scipy import stats
from statistics_checks import assert_distribution, assert_mean

from chemrx import ChemrxError, Steps, make_engine, simulate
from chemrx.sbml import parse_model
from chemrx.sbml.expressions import evaluate

LAWS = {
    "bernoulli(0.3)": stats.bernoulli(0.3),
    "binomial(40, 0.2)": stats.binom(40, 0.2),
    "binomial(1e9, 0.5)": stats.binom(10**9, 0.5),
    "binomial(7, 1)": stats.binom(7, 1),
    "poisson(0.01)": stats.poisson(0.01),
    "poisson(5e4)": stats.poisson(5e4),
    "uniform(-2, 5)": stats.uniform(-2, 7),
    "normal(3, 2)": stats.norm(3, 2),
    "normal(0, 1, 10, 11)": stats.truncnorm(10, 11),
    "normal(1, 2, 0, inf)": stats.truncnorm(-0.5, math.inf, 1, 2),
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=math.e),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "laplace(1, 2)": stats.laplace(1, 2),
    "gamma(0.5, 3)": stats.gamma(0.5, scale=3),
    "chisquare(5)": stats.chi2(5),
    "exponential(4)": stats.expon(scale=0.25),
    "exponential(1, 50, 52)": stats.truncexpon(2, 50),
    "rayleigh(2)": stats.rayleigh(scale=2),
}


def quantiles(text, shares):
    network = parse_model(f"x = {text}").network
    return evaluate(network.random_starts["x"], {network.draws[0]: shares})


@pytest.mark.parametrize("text", LAWS)
def test_quantiles(text):
    shares = np.append(np.random.default_rng(0).random(40), [1e-6, 1 - 1e-6])
    exact = LAWS[text].ppf(shares)
    assert quantiles(text, shares) == pytest.approx(exact, rel=1e-9, abs=1e-14)


def test_the_bounds_of_a_count_are_among_its_values():
    drawn = quantiles("poisson(3, 2, 4)", (np.arange(1000) + 0.5) / 1000)
    chances = stats.poisson(3).pmf([2, 3, 4])
    assert np.bincount(drawn.astype(int))[2:] / 1000 == pytest.approx(chances / sum(chances), 0.01)


def test_each_run_draws_its_start_and_whatever_follows_from_it():
    model = parse_model("""
        function noisy(mean) poisson(mean) end
        compartment V = uniform(1, 3)
        species C in V = 2
        substanceOnly species A = noisy(20), B = A, D = noisy(20)
    """)
    table = simulate(model, 1, 2, method="ssa", runs=1500, select=["A", "B", "D", "[C]", "V"])
    table = table[table.time == 1]
    assert_distribution(table.A, stats.poisson(20))
    assert_distribution(table.A + table.D, stats.poisson(40))
    assert (table.A == table.B).all()
    assert np.allclose(table["[C]"], 2)
    assert_mean(table.V, 2)


def test_a_drawn_constant_reaches_the_rates_of_an_input(compiled):
    """A Poisson count whose mean is gamma distributed is negative binomial."""
    engine = engine_for("A = 0; k = gamma(3, 2); => A; sqrt(k^2 * S)", compiled, input="S")
    counts = finals(engine, 1, Steps.of([0], [4]), runs=1500)[:, 0]
    assert_distribution(counts, stats.nbinom(3, 0.2))


def test_the_ode_draws_a_start_for_each_run():
    model = parse_model("x = 1; k = uniform(1, 2); x' = -k * x")
    table = simulate(model, 1, 2, runs=5, select=["x", "k"]).query("time == 1")
    assert table.k.nunique() == 5
    assert np.allclose(table.x, np.exp(-table.k), rtol=1e-7)


def test_each_firing_draws_anew(compiled):
    text = "A = 200; n = 1; A => ; 0; at time >= n: A = binomial(A, 0.7), n = n + 1"
    engine = engine_for(text, compiled)
    assert_distribution(finals(engine, 3.5, runs=2000)[:, 0], stats.binom(200, 0.7**3))
    assert (engine.run([9], seed=4).amounts == engine.run([9], seed=4).amounts).all()


def test_random_delays():
    text = "A = 0; B = 0; at exponential(4) after A == B, t0 = false: A = A + 1; at A > B: B = A"
    engine = engine_for(text, "compiled")
    assert_distribution(finals(engine, 2, runs=2000)[:, 0], stats.poisson(8))


@pytest.mark.parametrize("drawn", ["binomial(P, 0.25)", "binomial(P * V, 0.25) / V"])
@pytest.mark.parametrize("size", [{"molecules": 20}, {"volume": "40 fL"}])
def test_a_binomial_of_a_species_draws_among_its_molecules_at_any_size(drawn, size):
    text = f"compartment V = 2e-15; species P in V = 2.5e15; P => ; 0; at time > 1: P = {drawn}"
    table = simulate(parse_model(text), 2, 2, method="ssa", runs=1000, select=["[P]"], **size)
    counts = table.query("time == 2")["[P]"] / 2.5e15 * 100
    assert_distribution(counts.round(), stats.binom(100, 0.25))


@pytest.mark.parametrize("drawn", ["binomial(P + Q, 0.25)", "binomial(T, 0.25)", "share(P + Q)"])
def test_a_binomial_finds_its_molecules_behind_a_sum_a_rule_or_a_function(drawn):
    text = (
        "function share(x) binomial(x, 0.25) end; compartment V = 2; species P in V = 2, Q in V = 3"
    )
    text += f"; T := P + Q; at time > 1: P = {drawn}"
    table = simulate(
        parse_model(text), 2, 2, method="ssa", runs=1000, select=["[P]"], molecules=10.01
    )
    assert_distribution((table.query("time == 2")["[P]"] * 20.02).round(), stats.binom(100, 0.25))


@pytest.mark.parametrize(
    "text, message",
    [
        ("k := normal(5, 1); => A; k", "'k' has a distribution in a rate, a rule or a trigger"),
        ("x = 0; x' = normal(0, 1)", "'x' has a distribution in a rate"),
        ("E: at time > uniform(0, 1): A = 1", "'E' has a distribution in a rate"),
        ("k = normal(1, -1); => A; k", r"normal\(mean, sd\) needs sd ≥ 0"),
        ("k = 1; E: at time > 1: k = binomial(2.5, 0.5)", "'E' draws no value for 'k'.*whole n"),
        ("A = normal(-9, 1); A => ; A", "draws -.* as the start of 'A'"),
        ("A = poisson(1, 0.2, 0.8); A => ; A", "some chance within its bounds"),
    ],
)
def test_bad_uses_are_refused_by_name(text, message):
    with pytest.raises(ChemrxError, match=message):
        engine_for(text, "compiled").run([2])


@pytest.mark.parametrize(
    "method, text, message",
    [
        ("ode", "x = 1; E: at time > 1: x = normal(0, 1)", "ode method lacks: distribution in an"),
        ("ssa", "x = normal(0, 1)", "'x' .* roadrunner engine lacks: distribution in an initial"),
    ],
)
def test_libroadrunner_refuses_what_it_cannot_draw(method, text, message):
    with pytest.raises(ChemrxError, match=message):
        make_engine(parse_model(text), "roadrunner", method)

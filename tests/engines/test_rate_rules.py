"""Rate rules beside stochastic reactions, against closed forms and against the ODE."""

import math
import pickle

import numpy as np
import pytest
from engine_runs import engine_for, finals
from scipy import stats
from statistics_checks import assert_distribution, assert_mean

from chemrx import ChemrxError, Steps, load_model, make_engine, simulate
from chemrx.sbml import parse_model

# A rule for x, which starts at 0, and x at time 10.
SOLVED = {
    "relaxation": ("x' = 2 - x", 2 - 2 * math.exp(-10)),
    "oscillator": ("x' = y; y = 1; y' = -x", math.sin(10)),
    "narrow pulse": ("x' = exp(-((time - 5) / 1e-3)^2)", 1e-3 * math.sqrt(math.pi)),
    "pulse of a clock": ("x' = 1 / (1 + (1e4 * (y - 5))^2); y = 0; y' = 1", 2e-4 * math.atan(5e4)),
    "two flanks": ("x' = tanh(1e4 * (time - 5)) - tanh(1e4 * (time - 5.01))", 0.02),
    "pulse train": ("x' = piecewise(1, rem(time, 1) < 1e-3, 0)", 0.01),
    "triangle": ("x' = max(0, 1 - 1e3 * abs(time - 5))", 1e-3),
    "running dry": ("x' = y; y = 1; y' = -sqrt(y)", 2 / 3),
    "doubling": ("y = 1; y' = 5 * y; at y > 2: y = y / 2, x = x + 1", 72),
    "new pace at a threshold": ("y = 0; r = 0.3; y' = r; at y >= 1: r = 0.7, x = x + 1", 1),
    "delayed reset": ("x' = 1 - x; at 9 after x > 0.5: x = 0", 1 - math.exp(math.log(2) - 1)),
}


@pytest.mark.parametrize("text, value", SOLVED.values(), ids=SOLVED)
def test_rules_are_solved_within_the_tolerance(text, value):
    engine = make_engine(parse_model(f"x = 0; {text}"), observe=["x"])
    assert engine.run([10]).amounts[0, 0] == pytest.approx(value, rel=2e-7)


def test_ageing_gives_a_poisson_count(shared):
    table = simulate(load_model(shared("cases/ageing.ant")), 10, 2, method="ssa", runs=3000)
    last = table[table.time == 10]
    assert (last.age == 10).all()
    assert_distribution(last.P, stats.poisson(100))


def test_a_rule_integrates_the_very_path_of_its_run(compiled):
    text = "A = 3; => A; 4; A => ; A; x = 0; x' = A - x; y = 0; y' = A * S"
    engine = engine_for(text, compiled, input="S", observe=["x", "y"], watch="A")
    for seed in range(10):
        amounts, path = engine.run([5], Steps.of([0, 2], [0, 3]), seed)
        edges = np.append(path.times, 5)
        exact = (
            path.values @ np.diff(np.exp(edges - 5)),
            3 * path.values @ np.diff(np.maximum(edges, 2)),
        )
        assert amounts[0] == pytest.approx(exact, rel=1e-7)


def test_a_hazard_that_each_firing_resets_is_a_renewal_process(compiled):
    """Its first wait has the survival exp(−∫x), for x = eᵗ − 1."""
    text = "A = 0; B = 0; x = 0; x' = 1 + x; => A; x; at A > B: B = A, x = 0"
    engine = engine_for(text, compiled, watch="A")
    waits = np.diff(engine.run([2000], seed=1).watched.times)
    assert stats.kstest(waits, lambda t: 1 - np.exp(1 + t - np.exp(t))).pvalue > 1e-4


def test_a_growing_cell_that_divides_binomially_stays_poisson():
    model = parse_model("""
        compartment V = 1; V' = ln(2) * V
        species P in V = 0
        => P; 30 * V
        at V >= 2: V = V / 2, P = binomial(P, 0.5)
    """)
    counts = finals(make_engine(model), 2.5, runs=1500)[:, 0]
    cycle = 30 / math.log(2)
    assert_distribution(counts, stats.poisson(0.75 * cycle + cycle * (math.sqrt(2) - 1)))


@pytest.mark.parametrize("seed", range(4))
def test_random_linear_systems_have_the_mean_of_their_ode(seed):
    a, b, c, d, e = np.random.default_rng(seed).uniform(0.3, 2, 5)
    model = parse_model(f"""
        unit substance = 10 item
        compartment V = 2; V' = {e} / 5
        species A in V = 1, $C in V = 0.5
        C' = {a} * A - {b} * C
        => A; V * (1 + {c} * C / 4)
        A => ; V * {d} * A
        at time > 1: C = 2 * C
    """)
    select = ["A", "C", "[C]", "V"]
    exact = simulate(model, 2, 2, select=select)[select].iloc[-1].to_numpy()
    assert_mean(finals(make_engine(model, observe=select), 2, runs=400), exact, slack=1e-7)


def test_a_run_may_be_set_and_copied_between_stretches():
    engine = engine_for("A = 0; x = 1; k = 1; x' = -k * x; => A; 50 * x", "compiled", observe="xA")
    engine.advance([1])
    engine.set("x", 3)
    engine.set("k", 2)
    twin = pickle.loads(pickle.dumps(engine))
    amounts = engine.advance([2]).amounts
    assert amounts[0, 0] == pytest.approx(3 * math.exp(-2), rel=1e-7)
    assert (twin.advance([2]).amounts == amounts).all()
    assert engine.run([1]).amounts[0, 0] == pytest.approx(math.exp(-1), rel=1e-7)


@pytest.mark.parametrize(
    "text, message",
    [
        ("x = 1; x' = x^2", "at time 1, the rate rule of 'x' is undefined, or grows"),
        ("x = 0; x' = 1 / (1 - time)", "at time 1, the rate rule of 'x'"),
        ("A = 1; A => ; 99 * A; x = 0; x' = 1 / A", "rate rule of 'x' is undefined"),
        ("x = 1; x' = -1e12 * (x - cos(time))", "'x' would take more than the limit.*stiff"),
        ("x = 1; x' = piecewise(-1, x > 0, 1)", "holds it at a threshold"),
        ("x = 1; x' = -1; A = 0; J: => A; 50 * x", "the rate of reaction 'J' is -"),
        ("x = 0; x' = 1; E: at x == 1: x = 0", "'E' asks whether .* equals"),
        ("A = 1; => A; 1; compartment V := A; species C in V = 1; C' = 1", "reactions change"),
    ],
)
def test_what_has_no_solution_is_refused_by_name(text, message):
    with pytest.raises(ChemrxError, match=message):
        engine_for(text, "compiled").run([3])


def test_libroadrunners_gillespie_refuses_a_rate_rule():
    with pytest.raises(ChemrxError, match=r"'k' .* roadrunner engine lacks: rate rule.*compiled"):
        engine_for("=> A; k; k = 0; k' = 1", "roadrunner")

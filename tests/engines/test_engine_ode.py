import math
import pickle

import numpy as np
import pytest

from chemrx import Steps, make_engine, simulate
from chemrx.sbml import parse_model


def final(text, until=100):
    return simulate(parse_model(f"substanceOnly species A = 0; {text}"), until, 3)["A"].iloc[-1]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("=> A; 2; A => ; 0.02 * A", 100 * -math.expm1(-2)),
        ("=> A; piecewise(1000, time > 71 && time < 71.001, 0)", 1),
        ("=> A; k; k = 0; at time > 71 && time < 71.001: k = 1", 29),
        ("=> A; k; k = 0; at time >= 50: k = 1", 50),
        ("=> A; k; k = 0; at time > 50: k = 1", 50),
        ("=> A; k; k = 0; at time >= 0, t0 = false: k = 1", 100),
        ("=> A; k; k = 1; at A > 30: k = 0", 30),
        ("=> A; k; k = 0; at 45 after time > 10: k = 1", 45),
        ("=> A; k; k = 0; k' = 1", 5000),
        ("A' = piecewise(1000, time > 71 && time < 71.001, 0)", 1),
        ("=> A; k; k := piecewise(1e6, (time - t) / 2 < 0.5 && time > t, 0); t = 71", 1e6),
        ("k := time > 20; at k > 0.5: A = time", 20),
        ("A := time >= 100", 1),
        ("=> A; time < A + 30; A => ; 0", 100),
        ("=> A; cos(time)", math.sin(100)),
        ("at time >= 50: A = A + 1; at time > 70: A = A + 1", 2),
    ],
)
def test_closed_forms(text, expected):
    assert final(text) == pytest.approx(expected, rel=1e-6)


def test_input_pulse_and_a_second_run():
    model = parse_model("substanceOnly species A = 0, $S; => A; S; A => ; A")
    engine = make_engine(model, "roadrunner", "ode", input="S", observe=["A", "S"])
    pulse = Steps.of([0, 1, 1.5], [0, 4, 0])
    peak = 4 * -math.expm1(-0.5)
    for _ in range(2):
        amounts = engine.run([0, 1, 1.5, 3], pulse).amounts
        assert amounts == pytest.approx(
            np.array([[0, 0], [0, 4], [peak, 0], [peak * math.exp(-1.5), 0]])
        )


def test_species_come_out_as_amounts():
    table = simulate(parse_model("compartment c = 4; species A in c = 2; A => ; c * A"), 1, 2)
    assert table["A"].tolist() == pytest.approx([8, 8 / math.e])


def test_trigger_on_a_jumping_input():
    model = parse_model("substanceOnly species A = 0, $S = 0; at S > 1: A = A + time")
    engine = make_engine(model, "roadrunner", "ode", input="S", observe=["A"])
    pulses = Steps.of([0, 1, 1.001, 5], [0, 2, 0, 2])
    assert engine.run([0.5, 1, 4, 9], pulses).amounts.ravel().tolist() == [0, 1, 1, 6]


def test_a_pickled_engine_goes_on_from_where_it_was():
    text = "species A = 0; => A; k; A => ; A; k = 0; at 2 after rem(time, 100) > 1: k = 3"
    engine = make_engine(parse_model(text), "roadrunner", "ode")
    engine.advance([2])
    copy = pickle.loads(pickle.dumps(engine))
    for each in (engine, copy):
        assert each.advance([4]).amounts.item() == pytest.approx(3 * -math.expm1(-1), rel=1e-8)
    assert copy.run([5]).amounts.item() == pytest.approx(3 * -math.expm1(-2), rel=1e-8)


def test_a_value_that_is_set_reaches_rates_stoichiometries_and_triggers():
    text = "species A = 0, B = 0; n = 1; k = 1; => n A; k; at k > 1: B = A"
    engine = make_engine(parse_model(text), "roadrunner", "ode")
    engine.advance([2])
    engine.set("k", 3)
    engine.set("n", 2)
    assert engine.advance([3]).amounts[0] == pytest.approx([8, 2])

"""What the engines refuse, before a run and during one."""

import signal
import subprocess
import sys
import time

import pytest

from chemrx import ChemrxError, Steps, limits, make_engine
from chemrx.engines.compiled.program import Program
from chemrx.engines.plan import Plan
from chemrx.sbml import parse_model


def model_of(text):
    return parse_model(f"substanceOnly species A, B; {text}")


@pytest.mark.parametrize(
    "text, message",
    [
        ("A = 1; J: A -> B; sinh(A - B)", "'J' is reversible"),
        ("E: at sin(time) == 0.5: A = 1", "'E' asks whether .* equals"),
        ("E: at B < 1 && rem(time, 0.1) == 0: A = 1", "'E' asks whether .* equals"),
        ("=> A; k; k = 1; 0 = x - k; var x", "algebraic rule"),
        ("J: => A; normal(5, 1)", "'J' has a distribution in a rate"),
        ("=> A; delay(B, 1)", "delay"),
        ("A = 0.25; A => ; A", "from 0.25 to 0"),
        ("J: => 0.5 A; 1", "stoichiometry"),
        ("=> A; k_onn; k_on = 1", "k_onn"),
        ("J: A => ; 1", "can drive 'A' negative"),
        ("unit substance = gram; => A; 1", "no number of molecules"),
    ],
)
def test_refused_by_name(name, text, message):
    with pytest.raises(ChemrxError, match=message):
        make_engine(model_of(text), name)


@pytest.mark.parametrize(
    "text, message",
    [
        ("A = 2; B = 1; J: A => B; B", "'J' drove 'A' negative"),
        ("A = 1; J: => 2 A; 4 - A", "rate of reaction 'J' is -1"),
        ("A = 1; A => ; A; J: => B; 1 / A", "rate of reaction 'J' is inf"),
        ("A = 1; A => ; A; J: => B; A / A", "rate of reaction 'J' is -?nan"),
        ("A => ; A; E: at time > 1: A = 0.5", "'E' sets species 'A' to 0.5"),
        ("A => ; A; E: at time > 1: A = A - 2", "'E' sets species 'A' to -2"),
        ("at time > 1: A = 1; at A > 0: A = 0, B = 1; at B > 0: B = 0, A = 1", "cascade"),
        ("J: => A; sin(time)", "at time [3-6].*rate of reaction 'J' is -"),
        ("J: => A; sqrt(2 - time)", "at time 2, the rate of reaction 'J' is -?nan"),
        ("B = 0; J: A => ; B + time", "'J' drove 'A' negative"),
        ("n := 1 + time; J: => n A; 1", "'J' changes a species by .*not by a whole number"),
        ("E: at 1 - time after time > 2: A = 1", "delay of 'E' is negative"),
        ("E: at sin(time)^2 + cos(time)^2 > 1: A = 1", "'E' stays too close to switching"),
        ("A = 5; J: A => 2 A; A", "limit of .* events.*'J'"),
        ("A = 5; J: 2 A => 3 A; A * (A - 1)", "limit of .* events.*'J'"),
    ],
)
def test_stopped_during_the_run(name, text, message, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_COMPILED", 100_000)
    monkeypatch.setattr(limits, "EVENTS_ROADRUNNER", 20_000)
    with pytest.raises(ChemrxError, match=message):
        make_engine(model_of(text), name).run([100])


def test_rate_that_the_input_turns_negative_for_a_moment(name):
    engine = make_engine(model_of("species $S; J: => A; 1e-3 * (3 - S); => B; 1"), name, input="S")
    with pytest.raises(ChemrxError, match="at time 1, the rate of reaction 'J'"):
        engine.run([2], Steps.of([0, 1, 1.000001], [0, 4, 0]))


def test_compiled_engine_has_no_ode():
    with pytest.raises(ChemrxError, match="no method 'ode'"):
        make_engine(model_of("=> A; 1"), "compiled", "ode")


@pytest.mark.parametrize("times", [[], [2, 1], [-1], [float("nan")], [float("inf")]])
def test_bad_times(times):
    with pytest.raises(ChemrxError, match="rising order"):
        make_engine(model_of("=> A; 1"), "roadrunner").run(times)


def test_a_fixed_path_cannot_drive_an_input_that_is_used_up(name):
    engine = make_engine(model_of("substanceOnly species S = 0; S => A; S"), name, input="S")
    with pytest.raises(ChemrxError, match="use up or make 'S', so a fixed path"):
        engine.run([40], Steps.of([0], [1000]))


def test_what_time_changes_cannot_be_watched(name):
    with pytest.raises(ChemrxError, match="'B' changes with time itself"):
        make_engine(model_of("=> A; 1; B := time"), name, watch="B")


def test_generated_code_is_the_same_whatever_the_names_and_values():
    def source(first, second, third, value):
        text = f"""substanceOnly species {first}, {second}; {third} = {value}
            {first} => {second}; {third} * {first}; at {second} > 3: {third} = 0"""
        model = parse_model(text)
        program = Program(model.network, Plan(model, [first], second), [first], [])
        return str(program.loop.function(biased=False)), str(program.formulas.function())

    assert source("A", "B", "k", 1) == source("ret", "label", "main", 2)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_compiled_run():
    # With no limit on events this run would never end, so only the interrupt can end the test.
    program = """if True:
        import signal
        from chemrx import limits, make_engine
        from chemrx.sbml import parse_model
        signal.signal(signal.SIGINT, signal.default_int_handler)
        limits.EVENTS_COMPILED = float("inf")
        engine = make_engine(parse_model("substanceOnly species A; => A; 1"))
        engine.run([1])
        print(flush=True)
        engine.run([1e15])
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()

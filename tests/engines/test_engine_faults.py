"""What the engines refuse, before a run and during one."""

import signal
import subprocess
import sys
import time

import pytest

from chemrx import ChemrxError, Steps, limits, make_engine
from chemrx.engines.compiled.source import write_program
from chemrx.sbml import parse_model

both = pytest.mark.parametrize("name", ["compiled", "roadrunner"])


def model_of(text):
    return parse_model(f"substanceOnly species A, B; {text}")


@both
@pytest.mark.parametrize(
    "text, message",
    [
        ("J: A -> B; A - B", "'J' is reversible"),
        ("J: => A; time", "'J' depends on time"),
        ("J: => A; k; k := 1 + sin(time)", "'J' depends on time"),
        ("E: at sin(time) > 0.5: A = 1", "'E' depends on time"),
        ("E: at 2 after time > 1: A = 1", "event delay"),
        ("=> A; k; k' = 1; k = 0", "rate rule"),
        ("=> A; delay(B, 1)", "delay"),
        ("A = 2.5; A => ; A", "2.5 molecules"),
        ("J: => 0.5 A; 1", "stoichiometry"),
        ("=> A; k_onn; k_on = 1", "k_onn"),
        ("J: A => ; 1", "can drive 'A' negative"),
        ("unit substance = mole; => A; 1", "not counted in molecules"),
    ],
)
def test_refused_by_name(name, text, message):
    with pytest.raises(ChemrxError, match=message):
        make_engine(model_of(text), name)


@both
@pytest.mark.parametrize(
    "text, message",
    [
        ("A = 2; B = 1; J: A => B; B", "'J' drove 'A' negative"),
        ("A = 1; J: => 2 A; 4 - A", "rate of reaction 'J' is -1"),
        ("A = 1; A => ; A; J: => B; 1 / A", "rate of reaction 'J' is inf"),
        ("A = 1; A => ; A; J: => B; A / A", "rate of reaction 'J' is -?nan"),
        ("A => ; A; E: at time > 1: A = 0.5", "'E' sets species 'A' to 0.5"),
        ("at time > 1: A = 1; at A > 0: A = 0, B = 1; at B > 0: B = 0, A = 1", "cascade"),
        ("A = 5; J: A => 2 A; A", "limit of .* events.*'J'"),
        ("A = 5; J: 2 A => 3 A; A * (A - 1)", "limit of .* events.*'J'"),
    ],
)
def test_stopped_during_the_run(name, text, message, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_COMPILED", 100_000)
    monkeypatch.setattr(limits, "EVENTS_ROADRUNNER", 20_000)
    with pytest.raises(ChemrxError, match=message):
        make_engine(model_of(text), name).run([100])


@both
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


def test_generated_code_is_the_same_whatever_the_names_and_values():
    def source(first, second, third, value):
        text = f"""substanceOnly species {first}, {second}; {third} = {value}
            {first} => {second}; {third} * {first}; at {second} > 3: {third} = 0"""
        return write_program(parse_model(text).network, first, [second], second).source

    assert source("A", "B", "k", 1) == source("__import__", "np", "rates", 2)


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

"""Runs that use vectors against the same runs in scalar code, bit for bit."""

import os
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import chemrx
from chemrx import Steps, limits, make_engine
from chemrx.engines.compiled import lanes, packed
from chemrx.engines.together import advance_together, run_each
from chemrx.errors import ChemrxError
from chemrx.sbml import parse_model
from chemrx.support.processor import Processor, processor

BIRTHS = "substanceOnly species A = 0\n=> A; k\nA => ; A\nk = 300"
LAWS = (
    "{k}",
    "{k} * {a}",
    "{k} * {a} * {b} / 20",
    "{k} * {a} * ({a} - 1) / 20",
    "{k} * {a} / (3 + {b})",
    "{k} * {a} * {b}^2.5 / (40 + {b}^2.5)",
    "{k} * {a} * exp(-{b} / 9)",
    "{k} * {a} * piecewise(2, {b} > 4, 0.5)",
)
DRIVES = ("1", "1", "{s}", "{s}^1.5 / (K + {s}^1.5)", "{s} / (K + {s} + X0)", "{s} * {t} / 9")


def random_model(generator, inputs, most=6):
    """Each reaction takes only what its law needs, and each species decays."""
    names = [f"X{i}" for i in range(generator.integers(1, 3 + most // 3))]
    lines = [f"substanceOnly species {name} = {generator.integers(20)}" for name in names]
    lines += [f"substanceOnly species ${name} = 1" for name in inputs]
    lines += ["K = 4", *(f"{name} => ; 0.7 * {name}" for name in names), "=> X0; 25"]
    for index in range(generator.integers(1 + most // 2, 1 + most)):
        (a, b, made), law = generator.choice(names, 3), generator.choice(LAWS)
        taken = f"2 {a}" if "- 1" in law else a * ("{a}" in law)
        law = law.format(k=f"k{index}", a=a, b=b)
        if inputs:
            law += " * " + generator.choice(DRIVES).format(s=inputs[-1], t=inputs[0])
        lines += [f"{taken} => {made}; {law}", f"k{index} = {generator.uniform(0.2, 3)}"]
    return parse_model("\n".join(lines))


def random_path(generator):
    """Some levels are not whole, or lie past the table. Some changes fall on a sample."""
    times = np.sort(np.append([0, 1.5], generator.uniform(0, 5, generator.integers(40))))
    levels = generator.choice([0, 1, 2, 3, 7, 2.5, 5000], times.size, p=[0.16] * 6 + [0.04])
    return Steps(times, np.where(times > 0.02, np.minimum(levels, 7), levels))


@pytest.mark.parametrize("seed", range(12))
def test_a_random_network_gives_the_same_bytes_in_lanes(seed, in_lanes):
    generator = np.random.default_rng(seed)
    inputs, biased = ("S", "T")[: seed % 3], seed % 4 > 1
    model = random_model(generator, inputs)
    engine = make_engine(model, input=inputs or None, observe=["X0", "k0", *inputs])
    if biased:
        engine.bias([0], generator.uniform(0.5, 2, (1, len(model.network.reactions))))
    signals = [tuple(random_path(generator) for _ in inputs) or None for _ in range(19)]
    constants = generator.uniform(0.5, 6, (len(signals), 2))

    def outcome(advance):
        engines, found = engine.with_twins(len(signals)), []
        for run, each in enumerate(engines):
            each.start(run)
            each.set("k0", constants[run, 0])
            each.set("K", constants[run, 1])
        for times in ([0, 0.3, 0.3, 1.5], [1.5], [2, 4]):
            calls = [(each, times, own) for each, own in zip(engines, signals, strict=True)]
            found += [trace.amounts for trace in advance(calls)]
            found += [np.ravel(each.effort()) for each in engines if biased]
        return np.concatenate(found, axis=None)

    alone = outcome(lambda calls: [each.advance(*rest) for each, *rest in calls])
    with in_lanes(width=(8, 4)[seed // 6]) as firings:
        assert outcome(advance_together).tobytes() == alone.tobytes()
    assert sum(firings) > 1000


@pytest.mark.parametrize("seed", range(8))
def test_a_random_network_gives_the_same_bytes_with_its_rates_in_vectors(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    inputs = ("S", "T")[: seed % 3]
    model = random_model(generator, inputs, 70 if seed in (1, 5) else 12)
    signal, found = tuple(random_path(generator) for _ in inputs) or None, []
    factors = generator.uniform(0.5, 2, (2, len(model.network.reactions)))
    monkeypatch.setattr(packed, "_FEWEST", 1)
    for features in ("", "+avx2,+fma" + ",+avx512f,+avx512dq" * (seed < 4)):
        monkeypatch.setattr(packed, "processor", partial(Processor, "", "", features))
        engine = make_engine(model, input=inputs or None, watch="X0")
        assert packed.packing(engine._program.loop) == bool(features)
        if seed % 2:
            engine.bias([0, 1], factors)
        amounts, watched = engine.run([0.3, 1.5, 4], signal, seed)
        effort = engine.effort() if seed % 2 else ()
        found.append(np.concatenate([amounts, watched.times, *effort], axis=None).tobytes())
    assert found[0] == found[1] and watched.times.size > 50


@pytest.mark.parametrize(
    "reactions",
    [
        "=> B; 40\nA => ; piecewise(50, B > 20 && B < 30, 0)",
        "=> A; 40\n=> B; 30.5 - A",
        "=> A; 40\n=> B; 1 / (30 - A)",
        "=> A; 40\n=> B; (30.5 - A) * S",
        "=> A; 40\n=> B; 30.5 - A * S",
    ],
)
def test_a_fault_in_vectors_is_reported_as_in_scalar_code(reactions, in_lanes, monkeypatch):
    model = parse_model(f"substanceOnly species A = 3, B = 0, $S = 1\n{reactions}")
    engine = make_engine(model, input="S")
    with pytest.raises(ChemrxError) as alone:
        for seed in range(9):
            engine.run([9], seed=seed)
    with in_lanes() as firings, pytest.raises(ChemrxError) as together:
        list(run_each(engine, [9], range(9)))
    monkeypatch.setattr(packed, "_FEWEST", 1)
    with pytest.raises(ChemrxError) as in_rows:
        list(run_each(make_engine(model, input="S"), [9], range(9)))
    assert str(together.value) == str(in_rows.value) == str(alone.value) and sum(firings) > 50


def test_a_negative_factor_that_does_no_harm_leaves_the_effort_as_it_is(in_lanes):
    model = parse_model("substanceOnly species A = 0, $S = 0\n=> A; 40\n=> A; (20 - A) * S")
    (engine := make_engine(model, input="S")).bias([0], [[2, 1]])
    engines, efforts = engine.with_twins(5), []
    for advance in (advance_together, lambda calls: [e.advance(t) for e, t, _ in calls]):
        for seed, each in enumerate(engines):
            each.start(seed)
        with in_lanes() as firings:
            advance([(each, [1], None) for each in engines])
        efforts.append([np.ravel(each.effort()).tolist() for each in engines])
        assert sum(firings) > 50 or advance is not advance_together
    assert efforts[0] == efforts[1]


def test_lanes_pause_and_go_on_and_stop_a_run_that_never_ends(in_lanes, monkeypatch):
    engine = make_engine(parse_model(BIRTHS))
    alone = [engine.run([1, 2], seed=seed).amounts for seed in range(11)]
    monkeypatch.setattr(lanes, "_WORK", 1000)
    with in_lanes() as firings:
        engine = make_engine(engine.model)
        assert np.array_equal([t.amounts for t in run_each(engine, [1, 2], range(11))], alone)
        monkeypatch.setattr(limits, "EVENTS_COMPILED", 10_000)
        with pytest.raises(ChemrxError, match="10,000"):
            list(run_each(engine, [1e9], range(8)))
    assert sum(firings) > 8 * 10_000


def test_a_model_in_moles_runs_in_lanes_and_can_then_be_pickled(in_lanes):
    model = parse_model(f"unit substance = 1e-21 mole\n{BIRTHS}\nk = 1")
    engine = make_engine(model)
    alone = [engine.run([1], seed=seed).amounts for seed in range(6)]
    with in_lanes() as firings:
        assert np.array_equal([t.amounts for t in run_each(engine, [1], range(6))], alone)
    assert sum(firings) > 1000 and 0 < alone[0] < 2
    copy = pickle.loads(pickle.dumps(engine))
    assert np.array_equal(copy.advance([2]).amounts, engine.advance([2]).amounts)


def test_a_little_work_compiles_no_lanes(monkeypatch):
    monkeypatch.setattr(lanes, "lane_function", None)
    lanes._shelf.cache_clear()
    table = chemrx.simulate(parse_model(BIRTHS), 5, method="ssa", runs=200)
    # A Poisson count of mean 298. A correct program fails once in 16,000 seeds.
    assert abs(table.query("time == 5")["A"].mean() - 298) < 4 * (298 / 200) ** 0.5


@pytest.mark.parametrize(
    ("features", "width"),
    [("+avx2,+fma,+avx512f,+avx512dq", 8), ("+avx2,+fma,-avx512f", 4), ("-avx2,+fma", 1), ("", 1)],
)
def test_the_lanes_follow_the_features(features, width):
    assert Processor("x86_64", "generic", features).lanes == width


@pytest.mark.skipif(processor().lanes == 1, reason="there are no vector features to turn off")
def test_fewer_features_give_the_same_bytes_from_a_cache_of_their_own():
    """The processor keeps its name, as on a virtual machine that hides a feature."""
    script = (
        "import hashlib, chemrx; from chemrx.engines.compiled import lanes; "
        "from chemrx.support import compiling as c; lanes._COMPILING = 0, 0; "
        f"m = chemrx.sbml.parse_model({BIRTHS!r}); "
        "t = chemrx.simulate(m, 100, 3, method='ssa', runs=30); "
        "digest = hashlib.sha256(t.to_numpy().tobytes()).hexdigest(); "
        "print(digest, c.processor().lanes, c.code_folder())"
    )
    found = []
    for setting in ({}, {"NUMBA_ENABLE_AVX": "0"}):
        command, environment = [sys.executable, "-c", script], os.environ | setting
        found.append(subprocess.check_output(command, env=environment, text=True).split(maxsplit=2))
    (digest, _, folder), (other_digest, width, other_folder) = found
    assert digest == other_digest and width == "1" and folder != other_folder

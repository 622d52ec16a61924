import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import erfc
from scipy.stats import binom

import chemrx
from chemrx.assessment.request import FILES, brief_of, circuits_of
from chemrx.assessment.scoring import Scorer
from chemrx.cli import main
from chemrx.design.families.counter import Counter
from chemrx.design.family import Designed
from chemrx.design.selection import Candidate, chosen
from chemrx.support.resources import bundle

decisions = runpy.run_path(str(Path(__file__).with_name("in_copasi.py")))["decisions"]
SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}


def absorbed(distance):
    return 5 / distance * erfc((distance - 5) / np.sqrt(4 * 79.4))


def ladder_error(molecules, cuts, distances=(10,)):
    """The exact symbol error rate of thresholds on the molecules absorbed in a second."""
    edges = np.array([0, *cuts, np.inf]) - 1
    right = [
        np.diff(binom.cdf(edges[k : k + 2], count, absorbed(distance)))
        for k, count in enumerate(molecules)
        for distance in distances
    ]
    return 1 - np.mean(right)


def counter(config, name, budget):
    return Counter(brief_of(config), name).design(budget).model


def link(molecules, **receiver):
    own = {"decision_time": 1, "receptors": 5, "tuning_runs": 600} | receiver
    settings = {"channel": SPHERE, "symbols": {"molecules": molecules}, "receiver": own}
    return chemrx.load_config(None, settings | {"design": {"circuits": "counter", "runs": 400}})


def test_the_command_writes_a_receiver_that_stands_alone_and_errs_as_reported(tmp_path, capsys):
    molecules, out = [60, 20, 110], tmp_path / "my design"
    file = tmp_path / "link.yaml"
    file.write_text(
        f"channel: {SPHERE}\nsymbols: {{molecules: {molecules}}}\n"
        "receiver: {decision_time: 1, receptors: 5, tuning_runs: 600}\n"
        "design: {circuits: counter, runs: 600}\ndetection: {training_runs: 200}\n"
    )
    assert main(["design", "--config", str(file), "--out", str(out), "--threads", "1"]) == 0
    assert "Kept: uptake counter" in capsys.readouterr().out
    assert all((out / name).stat().st_size for name in FILES)
    table, constants = (pd.read_csv(out / name) for name in ("design.csv", "constants.csv"))
    assert table["role"][:2].tolist() == ["chosen", "detector"]
    constants, kept = constants.set_index("constant"), table.iloc[0]
    cuts = (constants["value"][["V1_0", "V0_2"]] + 1) / 2
    exact = ladder_error(sorted(molecules), cuts)
    best = min(ladder_error(sorted(molecules), (a, b)) for a in range(8, 18) for b in range(22, 36))
    assert exact < 1.3 * best
    assert kept["errors"] == pytest.approx(1800 * exact, abs=4 * np.sqrt(1800 * exact))
    # Each absorbed molecule casts two votes in each of two contests.
    assert kept["molecules"] == pytest.approx(4 * np.mean(molecules) * absorbed(10), rel=0.03)
    raised = ladder_error(
        sorted(molecules), (cuts.iloc[0], np.floor(2.4 * cuts.iloc[1] - 0.7) // 2 + 1)
    )
    assert constants["errors_plus"]["V0_2"] == pytest.approx(
        1800 * raised, abs=4 * np.sqrt(1800 * raised)
    )
    assert "k_on" not in constants.index
    page = (out / "report.html").read_text("utf-8")
    assert page.count("data:image/png") == 4 and f"{kept['errors']:.0f} errors in 1,800" in page

    (alone := tmp_path / "alone").mkdir()
    (out / "receiver.ant").rename(alone / "receiver.ant")
    again = {"receiver": {"model": alone / "receiver.ant", "design": "none"}}
    config = chemrx.load_config(file, again | {"ber": {"runs": 600, "until": 1, "step": 1}})
    rates = chemrx.error_rates(config).table.query("detector == 'molecular' and time == 1")
    assert rates["errors"].item() == kept["errors"]


def test_on_off_keying_is_as_good_as_the_best_threshold_and_runs_in_copasi(tmp_path):
    small = {"design": {"circuits": "counter", "runs": 800}, "receiver.tuning_runs": 500}
    small["detection"] = {"training_runs": 1000}
    config = chemrx.load_config(bundle() / "examples/design_on_off.yaml", small)
    design = chemrx.best_receiver(config.updated({"stream.periods": 0.2}))
    rates = design.table.set_index("name")
    assert rates["errors"]["threshold"] > 20
    assert design.table["ber"][0] < 2 * rates["ber"]["threshold"]
    (tmp_path / "receiver.ant").write_text(design.antimony)
    (tmp_path / "receiver.xml").write_text(design.sbml)
    sent = [1, 0, 1, 1, 0, 0, 1, 0]
    theirs, ours = decisions(design, tmp_path, sent, 1)
    # The circuit counts every molecule, so even the amounts are the same.
    assert (theirs == ours).all() and len(set(ours.argmax(axis=1))) == 2


def test_a_stream_with_few_errors_is_counted_for_longer():
    """With no molecules left over from earlier symbols, a 1 is lost if none of its own arrives."""
    settings = {"channel": SPHERE | {"degradation": 20}, "symbols": {"molecules": [0, 80]}}
    settings |= {"stream": {"periods": 2}, "design": {"runs": 1000}, "receiver": {"receptors": 1}}
    brief = brief_of(chemrx.load_config(None, settings))
    (row,) = Scorer(brief, brief.model).detectors(["threshold"], brief.model, 1)
    exact = (1 - 0.5 * np.exp(-5 * np.sqrt(20 / 79.4))) ** 80 / 2
    assert row["method"] == "counted" and row["runs"] > 1000
    # A correct program fails about once in 10,000 seeds.
    assert abs(row["errors"] - exact * row["runs"]) < 4 * np.sqrt(exact * row["runs"])


def test_a_spread_moves_the_threshold_to_where_it_serves_all_channels():
    molecules, distances = (100, 400), (10, 8, 12)

    model = counter(link(molecules, spread={"distance": 0.2}), "uptake counter", 5000)
    cuts = range(50, 110)
    best = min(ladder_error(molecules, [cut], distances) for cut in cuts)
    nominal = min(cuts, key=lambda cut: ladder_error(molecules, [cut]))
    own = ladder_error(molecules, [(model.network.start("Y0") + 1) / 2], distances)
    assert own < 2 * best < ladder_error(molecules, [nominal], distances)


def test_more_molecules_than_the_budget_are_thinned():
    config = link((10_000, 12_000), tuning_runs=60)
    network = counter(config, "uptake counter", 2000).network
    counted = network.start("k_pass") / (network.start("k_pass") + network.start("k_drain"))
    assert 1800 < 2 * 11_000 * absorbed(10) * counted <= 2000


def test_kinds_race_and_a_silent_symbol_has_thresholds():
    kinds = {"channel": SPHERE | {"surface": "passive", "kinds": ["A", "B"]}}
    symbols = {"symbols": {"molecules": [0, 200, 600], "kinds": ["A", "A", "B"]}}
    receiver = {"receiver": {"decision_time": 0.5, "tuning_runs": 60, "receptors": 1}}
    config = chemrx.load_config(None, kinds | symbols | receiver)
    model = counter(config, "counter", 600)
    engine = chemrx.make_engine(model, input=("S_A", "S_B"), observe=["Y0", "Y1", "Y2"])
    paths = chemrx.prepare_channel(config.channel, 0.5).paths()
    for run in range(30):
        signal = paths.draw(chemrx.emission(config.symbols, run % 3), run)
        assert engine.run([0.5], signal, run).amounts[0].argmax() == run % 3


@pytest.mark.parametrize(
    ("settings", "period", "names"),
    [
        ({}, None, ["counter", "filters"]),
        ({"symbols.shapes": [[[5, 9]], [[9, 5]]]}, None, ["counter", "filters", "timed circuit"]),
        ({"stream": {"periods": [10]}, "design.circuits": "filters"}, 10, ["filters"]),
        ({"stream": {"clock": "own", "periods": 30}}, 30, ["timed circuit"]),
        (
            {"channel": SPHERE, "stream.periods": 2},
            2,
            ["uptake counter", "timed circuit", "equaliser"],
        ),
        ({"receiver.free": {"h_0": [1, 2]}}, None, ["own circuit"]),
    ],
)
def test_the_link_decides_what_is_tried(settings, period, names):
    brief = brief_of(chemrx.load_config(None, settings))
    assert (brief.period, [circuit.name for circuit in circuits_of(brief)]) == (period, names)


@pytest.mark.parametrize(
    ("rates", "kept"),
    [((1.5e-3, 1e-3), 0), ((3e-3, 1e-3), 1), ((1e-10, 1e-20), 0), ((0.49, 0.3), 1)],
)
def test_the_simplest_is_kept_if_it_is_about_as_good(rates, kept):
    brief = brief_of(chemrx.load_config())
    circuits = (Designed(brief.model, None, rate) for rate in rates)
    candidates = [
        Candidate(Counter(brief, "counter"), [], circuit, i) for i, circuit in enumerate(circuits)
    ]
    assert chosen(brief, candidates).reactions == kept

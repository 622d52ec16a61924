import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statistics_checks import FALSE_ALARM, assert_mean, assert_same_mean

from chemrx import ChemrxError, design_receiver, emission, error_rates, load_config, make_engine
from chemrx.design.link import DesignedLink
from chemrx.link.checks import checked
from chemrx.link.counted.experiment import Experiment, Simulator
from chemrx.support.resources import bundle
from chemrx.support.seeds import derive_seed

SHORT = {"ber.runs": 150, "ber.until": 4, "receiver.receptors": 10}


def config_with(*changes):
    return load_config(overrides={key: value for part in changes for key, value in part.items()})


def test_reference_error_rates(shared):
    reference = pd.read_csv(shared("reference/link_ber.csv"), dtype={"time": float})
    table = error_rates(config_with({"ber.runs": 4000})).table
    both = reference.merge(table, on=["detector", "receptors", "time"], suffixes=("_expected", ""))
    assert len(both) == len(reference)
    for row in both.itertuples():
        # An exact binomial test, against the reference's own range: 1% or its binomial error.
        p = row.ber_expected
        margin = 0.01 * p if row.detector == "molecular" else 2 * (p * (1 - p) / 1e5) ** 0.5
        low = stats.binom.ppf(FALSE_ALARM / 2 / len(both), row.runs, max(p - margin, 0))
        high = stats.binom.isf(FALSE_ALARM / 2 / len(both), row.runs, p + margin)
        assert low <= row.errors <= high, row
    start = table[table["time"] == 0].set_index("detector")["ber"]
    assert start[["molecular", "map", "one_sample"]].tolist() == [1, 1, 1, 1, 0.5, 0.5]


@pytest.mark.parametrize("symbol, expected", [(0, [4.23, 36.1, 14.1]), (1, [7.47, 179.1, 231.9])])
def test_reference_receptors_and_production(symbol, expected):
    config = config_with({"receiver.parameters": {"k_a": 0}, "ber.until": 20})
    experiment = Experiment.of(checked(DesignedLink(config)))
    engine = make_engine(experiment.models[10], input="S", observe=["X_active", "Y0", "Y1"])
    paths, sent = experiment.channel.paths(), emission(config.symbols, symbol)
    amounts = [
        engine.run([20], paths.draw(sent, derive_seed(1, run)), derive_seed(2, run)).amounts[0]
        for run in range(2000)
    ]
    assert_mean(amounts, expected, slack=np.array([0.005, 0.05, 0.05]))


@pytest.mark.parametrize("model", ["receiver.ant", "binding_receiver.ant"])
def test_the_engines_agree_on_the_receiver(model):
    def statistics(engine, runs):
        settings = {"ber.engine": engine, "ber.step": 2, "ber.until": 6, "receiver.receptors": 40}
        link = Simulator(
            Experiment.of(
                checked(
                    DesignedLink(
                        config_with(settings, {"receiver.model": bundle() / "models" / model})
                    )
                )
            )
        )
        rows = []
        for run in range(runs):
            ((_, trace),) = link.traces(0, run)
            y0, y1, active = trace.amounts[1:].T
            rows.append([*(y0 - y1), *(y0 + y1), *active, *active**2, trace.watched.times.size])
        return rows

    assert_same_mean(statistics("roadrunner", 500), statistics("compiled", 3000))


def test_result_does_not_depend_on_threads_or_on_how_runs_are_split():
    config = config_with(SHORT, {"ber.runs": 600})
    result, experiment = error_rates(config), Experiment.of(checked(DesignedLink(config)))
    pd.testing.assert_frame_equal(
        error_rates(config, threads=2).table, result.table, check_exact=True
    )
    split = experiment.tally(range(7, 600)) + experiment.tally(range(7))
    assert all(np.array_equal(split.counts[key], c) for key, c in result.tally.counts.items())
    assert not error_rates(config.updated({"seed": 2})).table.equals(result.table)


def test_confusion_adds_up_to_the_table():
    result = error_rates(config_with(SHORT))
    confusion = result.confusion
    wrong = confusion[confusion["sent"].astype(str) != confusion["decided"]]
    errors = wrong.groupby(["detector", "time"], sort=False)["runs"].sum()
    assert errors.tolist() == result.table["errors"].tolist()
    assert set(result.table["runs"]) == {300}


def test_on_off_keying_errs_only_while_nothing_has_activated():
    settings = {"symbols.shapes": [[[1, 0]], [[1, 60]]], "receiver.design": "none"}
    result = error_rates(config_with(SHORT, settings, {"ber.runs": 2000, "ber.detectors": "map"}))
    experiment = Experiment.of(checked(DesignedLink(result.config)))
    paths, silent = experiment.channel.paths(), []
    for run in range(4000):
        path = paths.draw(experiment.emissions[1], derive_seed(3, run))
        silent.append(np.exp(-0.135 * 10 * path.values @ np.diff(path.times, append=4)))
    errors = result.table["errors"].iloc[-1]
    assert_same_mean(np.arange(2000) < errors, silent)


def test_a_model_with_only_the_input_and_outputs(tmp_path):
    (tmp_path / "bare.ant").write_text("substanceOnly species $S, Y0, Y1; => Y0; 2; => Y1; 0 * S")
    settings = {"receiver.model": tmp_path / "bare.ant", "receiver.design": "none"}
    table = error_rates(config_with(SHORT, settings, {"ber.detectors": "molecular"})).table
    # Symbol 1 is always wrong, and symbol 0 until the first Y0 is made.
    assert_mean(np.arange(150) < table["errors"][1] - 150, np.exp(-1))
    assert set(error_rates(config_with(SHORT, settings)).table["detector"]) == {"molecular"}
    with pytest.raises(ChemrxError, match="no species 'X_active'"):
        error_rates(config_with(SHORT, settings, {"ber.detectors": ["molecular", "one_sample"]}))


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"symbols.shapes": [[[5, 600]], [[10, 600]]]}, "duration modulation"),
        ({"symbols.rates": [0, 600]}, "on-off keying"),
        ({"symbols.rates": [50, 600]}, "not above e"),
        ({"channel.escape_rate": 0}, "no steady mean"),
    ],
)
def test_the_papers_design_says_what_it_does_not_cover(settings, message):
    with pytest.raises(ChemrxError, match=message):
        design_receiver(config_with(SHORT, settings))

"""Every medium with circuits and commands, and what is refused or doubted."""

import numpy as np
import pandas as pd
import pytest
import yaml
from channel.media import ABSORBING, DUCT, REACTIVE, SPHERE
from scipy.stats import binom, binomtest, fisher_exact, poisson

import chemrx
from chemrx import ChemrxError, error_rates, load_config, run_sweep, stream_rates
from chemrx.cli import main
from chemrx.support.resources import bundle

KINDS = {
    "channel": SPHERE | {"kinds": ["A", "B"]},
    "symbols": {"molecules": [30, 30], "kinds": ["A", "B"]},
}
COUNTING = {"ber": {"detectors": "threshold", "until": 1}}
CUBE = {"size": [8, 8, 8], "voxels": [16, 16, 16], "diffusion": "1e-9 m^2/s"}
CUBE |= {"transmitter": [3.25, 4.25, 4.25], "receiver": [5.25, 4.25, 4.25]}


def own(name):
    model = str(bundle() / "models" / name)
    return {"receiver": {"model": model, "design": "none", "receptors": 10}}


def findings(tmp_path, values):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(values))
    return "\n".join(f"{f.severity}: {f}" for f in chemrx.check_file(tmp_path / "c.yaml"))


@pytest.mark.parametrize("engine, runs", [("compiled", 2000), ("roadrunner", 200)])
def test_a_counter_behind_an_absorbing_sphere_errs_as_a_binomial_against_a_poisson(engine, runs):
    values = own("counter.ant") | {"channel": ABSORBING, "symbols.molecules": [100, 200]}
    ber = {"detectors": "molecular", "until": 1, "step": 1, "runs": runs, "engine": engine}
    row = error_rates(load_config(None, values | {"ber": ber})).table.iloc[-1]
    counts = np.arange(201)
    false = binom.pmf(counts, 100, 0.3457) @ poisson.cdf(counts, 50)
    missed = binom.pmf(counts, 200, 0.3457) @ poisson.sf(counts - 1, 50)
    assert binomtest(row["errors"], row["runs"], (false + missed) / 2).pvalue > 1e-4


@pytest.mark.parametrize(
    "values",
    [
        own("binding_receiver.ant") | {"channel": SPHERE, "symbols.molecules": [100, 600]},
        own("receiver.ant") | {"channel": REACTIVE, "symbols.molecules": [100, 600]},
        own("receiver.ant") | {"channel": DUCT | {"diffusion": 10}, "symbols.molecules": [60, 300]},
        own("two_kinds.ant") | KINDS,
    ],
    ids=["passive", "reactive", "duct", "kinds"],
)
def test_both_engines_take_every_medium_for_symbols_and_streams(values):
    kinds = "symbols" in values
    config = load_config(None, values | {"receiver.parameters": {} if kinds else {"g_plus": 0.3}})
    ber = {
        "detectors": ["molecular"] + ["map"] * (not kinds),
        "until": 0.6,
        "step": 0.6,
        "runs": 100,
    }
    rows = [
        error_rates(config.updated({"ber": ber | {"engine": e}})).table.query("time > 0")
        for e in ("compiled", "roadrunner")
    ]
    for first, second in zip(*(part["errors"] for part in rows), strict=True):
        assert fisher_exact([[first, 200 - first], [second, 200 - second]]).pvalue > 1e-4
    assert rows[0]["ber"].min() < 0.35
    stream = {
        "detectors": ["reset"] + ["feedback"] * (not kinds),
        "periods": 2,
        "length": 200,
        "reset_share": 0.02,
    }
    assert stream_rates(config.updated({"stream": stream})).table["ber"].min() < 0.35


def test_the_designs_work_in_free_space():
    values = {"channel": SPHERE, "receiver": {"receptors": 20, "parameters": {"g_plus": 0.1}}}
    values |= {"ber": {"until": 6, "step": 6, "runs": 150, "detectors": ["molecular", "threshold"]}}
    paper = load_config(None, values | {"symbols.duration": 6})
    tuned = paper.updated(
        {"symbols.molecules": [0, 2000], "receiver": {"design": "tuned", "tuning_runs": 50}}
    )
    for config in (paper, tuned):
        table = error_rates(config).table.query("time == 6")
        assert table["receptors"].tolist() == [20, 0]
        assert binomtest(table["errors"].iloc[0], 300, 0.5, alternative="less").pvalue < 1e-12


def test_a_sweep_takes_units_and_lists_a_counting_detector_once():
    values = {"channel": ABSORBING, "symbols.molecules": [20, 50], "detection.threshold": 10}
    sweep = {"sweep.values": {"channel.distance": ["10 um", "12000 nm"]}, "ber.runs": 50}
    table = run_sweep(load_config(None, values | COUNTING | sweep)).query("time == 1")
    assert table["channel.distance"].tolist() == [10, 12]
    exact = (binom.sf(9, 20, 0.34577) + binom.cdf(9, 50, 0.34577)) / 2
    assert table["theory"].iloc[0] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    "values, problem",
    [
        ({"channel": ABSORBING | {"flow": 3}}, "channel.flow: it needs a passive sphere"),
        ({"channel": SPHERE | {"adsorption": 3}}, "channel.adsorption: it needs a reactive"),
        ({"channel": SPHERE | {"surface": "reactive"}}, "channel.adsorption"),
        (
            {"channel": SPHERE | {"walls": "closed"}},
            "channel.walls: it has no meaning in the medium free",
        ),
        ({"channel": SPHERE | {"radius": 10}}, "channel.distance: this source lies in the sphere"),
        (
            {"channel": {"medium": "free", "radius": 1}},
            "channel.distance: the medium free needs it",
        ),
        (
            {"channel": {"surface": "absorbing"}},
            "channel.surface: it has no meaning in the medium box",
        ),
        ({"channel": DUCT | {"surface": "absorbing"}}, "channel.surface"),
        ({"channel": DUCT | {"flow": [1, 1, 0]}}, "along x alone"),
        ({"channel": {"medium": "measured", "response": "none.csv"}}, "none.csv"),
        (
            {"channel": {"medium": "measured", "interferers": [{"distance": 1}]}},
            "channel.interferers",
        ),
        ({"channel": SPHERE, "ber": {"detectors": "optimal"}}, "optimal detector works in the box"),
        (KINDS | {"ber": {"detectors": "map"}}, "the map detector assumes one kind"),
        (KINDS | {"ber": {"detectors": "molecular"}}, "the paper design is for one kind"),
        (KINDS | own("receiver.ant") | {"ber": {"detectors": "molecular"}}, "no species 'S_A'"),
        ({"symbols": KINDS["symbols"]}, "symbols.kinds"),
        ({"symbols": {"molecules": [0, 5], "rates": [1, 2]}}, "not both"),
        ({"symbols": {"molecules": [0, 5]}, "ber": {"runs": 5}}, "symbols.molecules: the paper's"),
        ({"detection": {"threshold": [1, 2]}}, "detection.threshold: 2 symbols take 1"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(tmp_path, values, problem):
    lines = findings(tmp_path, COUNTING | values).split("\n")
    assert any(line.startswith("error") and problem in line for line in lines), lines
    with pytest.raises(ChemrxError):
        error_rates(load_config(tmp_path / "c.yaml"))


@pytest.mark.parametrize(
    "channel, step, told, untold",
    [
        (
            CUBE | {"walls": "absorbing"},
            "0.2 ms",
            ["is 4.8", "it is 2.5", "it is 0.80", "too small"],
            [],
        ),
        (CUBE | {"walls": "closed"}, "5 ms", ["it is 0.80", "too high"], ["coarse"]),
        (CUBE | {"walls": "closed", "confined": True}, "5 ms", [], ["warning"]),
        ({"diffusion": 1e-9}, "5 ms", ["next to no molecule", "1e-9 m^2/s"], []),
        (SPHERE | {"diffusion": 1e-9}, "5 ms", ["next to no molecule"], []),
        (SPHERE | {"diffusion": 1e10}, "5 ms", ["Sample sooner"], []),
    ],
)
def test_a_channel_that_is_unlikely_to_be_meant_gets_a_warning(
    tmp_path, caplog, channel, step, told, untold
):
    ber = {"detectors": "threshold", "until": "10 ms", "step": step}
    text = findings(
        tmp_path, {"channel": channel, "symbols": {"molecules": [0, 10_000]}, "ber": ber}
    )
    chemrx.channel_means(load_config(tmp_path / "c.yaml"))
    for said in (text, caplog.text.lower().replace("sample", "Sample")):
        assert all(part in said for part in told) and not any(part in said for part in untold), said


def test_an_export_names_the_link_that_it_cannot_write(tmp_path, caplog):
    values = own("two_kinds.ant") | KINDS | {"ber": {"until": 1}, "fit.models": "cascade"}
    chemrx.write_exports(load_config(None, values), tmp_path)
    assert "the medium free has none" in caplog.text and not (tmp_path / "link.xml").exists()
    course = chemrx.simulate(chemrx.load_model(tmp_path / "receiver.xml"), 1).iloc[-1]
    assert course["Y1"] > 5 and course["Y0"] == pytest.approx(0, abs=1e-9) and course["S_B"] > 0


def test_the_whole_link_starts_with_a_symbols_molecules(tmp_path):
    values = own("receiver.ant") | {"symbols.molecules": [200, 1000], "fit.models": "cascade"}
    config = load_config(None, values | {"ber": {"until": 2, "step": 0.5}})
    chemrx.write_exports(config, tmp_path)
    model = chemrx.load_model(tmp_path / "link.xml")
    for symbol, means in chemrx.channel_means(config).groupby("symbol"):
        course = chemrx.simulate(model.with_values({"symbol": symbol}), 2, 5)
        assert course["S"].tolist() == pytest.approx(means["mean"].tolist(), rel=1e-5)


@pytest.mark.parametrize(
    "file", sorted(bundle().glob("examples/textbook/*.yaml")), ids=lambda f: f.stem
)
def test_the_textbooks_examples_have_no_problems(file):
    assert chemrx.check_file(file) == []


def test_the_commands_draw_counting_detectors(tmp_path):
    file = str(bundle() / "examples/textbook/on_off.yaml")
    more = ["--set", "stream.length=500", "--set", "ber={detectors: threshold, until: 1, runs: 50}"]
    for command in ("stream", "ber"):
        out = tmp_path / command
        assert main([command, "--config", file, "--out", str(out), "--threads", "1", *more]) == 0
        assert pd.read_csv(out / f"{command}.csv")["theory"].notna().any()
        assert (out / f"{command}.png").stat().st_size > 10_000
        assert set(pd.read_csv(out / "learned.csv")["value"]) == {28}

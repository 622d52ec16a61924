"""A cell in a bath, decided by thresholds on one read-out."""

import numpy as np
import pytest
from cell_links import (
    GENE,
    MOLAR,
    PER_NM,
    cell_config,
    error_at,
    exact_bits,
    exact_capacity,
    poisson_laws,
)
from scipy import stats
from statistics_checks import FALSE_ALARM, assert_distribution, assert_mean

import chemrx
from chemrx.circuit.contract import READOUT
from chemrx.design.link import DesignedLink
from chemrx.export.models import Exporter
from chemrx.link.checks import checked
from chemrx.link.loop import Receiver, Recorder, Transmitter
from chemrx.support.resources import bundle
from chemrx.sweep.points import sweep_points


def final_readouts(config, runs=400, engine="compiled"):
    """Those of the last symbol."""
    link = checked(DesignedLink(config))
    receiver = Receiver(link.models[1], link.channel, Recorder([READOUT]), engine=engine)
    transmitter = Transmitter(link.channel, link.emissions[-1:], link.horizon)
    runs = transmitter.send(transmitter.single_symbols(range(runs), 1), [receiver])
    return np.array([trace.amounts[0, 0] for _, (trace,) in runs])


def assert_rate(row, exact):
    assert stats.binomtest(int(row["errors"]), int(row["runs"]), exact).pvalue > FALSE_ALARM


@pytest.mark.parametrize("levels", [[5, 15], [0, 6, 12, 40]])
def test_a_poisson_gene_matches_its_closed_forms(tmp_path, levels):
    runs = 24_000 // len(levels)
    values = {"ber__runs": runs, "detection__training_runs": 2000}
    rates = chemrx.error_rates(cell_config(tmp_path, levels=levels, symbols__unit="nM", **values))
    for time, share in ((300, 0.5), (600, 1)):
        laws = poisson_laws(share * PER_NM * np.array(levels))
        cuts = rates.learned.query("time == @time")["value"] * PER_NM
        assert_rate(rates.table.set_index("time").loc[time], error_at(laws, cuts))
        assert error_at(laws, cuts) < 1.05 * (1 - laws.max(axis=0).sum() / len(laws))
        # The standard errors are at most 0.005.
        row = rates.information.set_index("time").loc[time]
        assert row["bits"] == pytest.approx(exact_bits(laws), abs=0.02)
        assert row["capacity"] == pytest.approx(exact_capacity(laws), abs=0.02)
    assert list(rates.information) == ["time", "bits", "bits_low", "bits_high", "capacity"]
    assert set(rates.histograms["unit"]) == {"nM"}
    assert dict(rates.parameters[["parameter", "value"]].to_numpy()) == {"k": 0.1, "cell": 1e-15}


def test_priors_move_the_threshold_and_the_bits(tmp_path):
    priors, laws = [0.9, 0.1], poisson_laws([5 * PER_NM, 15 * PER_NM])
    values = {"symbols__priors": priors, "ber__runs": 3000, "detection__training_runs": 3000}
    rates = chemrx.error_rates(cell_config(tmp_path, **values))
    cut, best = rates.learned["value"].iloc[-1] * PER_NM, 1 - (laws.T * priors).max(axis=1).sum()
    assert error_at(laws, [cut], priors) < 1.05 * best
    # The standard error is 0.006.
    assert rates.information["bits"].iloc[-1] == pytest.approx(exact_bits(laws, priors), abs=0.024)


def test_a_given_threshold_is_in_the_read_outs_unit(tmp_path):
    rates = chemrx.error_rates(cell_config(tmp_path, detection__threshold=3))
    # 3 nM are 1.8 molecules.
    assert_rate(rates.table.iloc[-1], error_at(poisson_laws([5 * PER_NM, 15 * PER_NM]), [1.5]))


def test_symbols_that_are_alike_are_a_control_with_no_bits(tmp_path, caplog):
    rates = chemrx.error_rates(cell_config(tmp_path, levels=["20 nM", "0.02 uM"]))
    assert "0 and 1 are alike" in caplog.text
    assert (rates.information["bits_low"] == 0).all()
    assert_rate(rates.table.iloc[-1], 0.5)


COUNTS = "substanceOnly species $L in cell = 0, P in cell = 0; => P; L / 600\n"
PARAMETER = GENE.replace("$L in cell = 0, ", "") + "L = 0\n"


@pytest.mark.parametrize(
    "text, level, values, mean",
    [
        (GENE, "0.0007 uM", {}, 0.7),
        (GENE, 0.7, {}, 0.7),
        (GENE.replace("L in cell = 0", "L in cell = 40"), 0.7, {}, 0.7),
        (GENE.replace("$L in cell = 0", "$L in cell"), 0.7, {}, 0.7),
        (GENE, "2 nM", {"receiver__parameters": {"cell": "8 fL", "k": "3 /h"}}, 1),
        (GENE, "2 nM", {"receiver__readout": "make"}, None),
        (GENE + "twice := 2 * P", "2 nM", {"receiver__readout": "twice"}, 4),
        (GENE.replace("$L in cell", "$L in out") + "compartment out = 1e-3", "2 nM", {}, 2),
        (GENE.replace("$", "").replace("=> P", "L => P"), "2 nM", {}, 2),
        (GENE.replace("$", "").replace("=> P", "2 L => P").replace("* L", "* L^2"), "1 nM", {}, 1),
        (GENE.replace("P", "M"), "2 nM", {"receiver__readout": "M"}, 2),
        (GENE.replace("P", "S"), "2 nM", {"receiver__readout": "S"}, 2),
        (GENE + "at time > 5: cell = 2e-15", "4 nM", {}, 3),
        (GENE + "x' = P; x = 0", "2 nM", {"receiver__readout": "x"}, 10),
        (PARAMETER, 2.5, {}, 2.5),
        (PARAMETER + "unit nM = 1e-9 mole / litre; L has nM", "0.002 uM", {}, 2),
        ("compartment cell = 2e-15\n" + COUNTS, "3 nM", {}, 6 * PER_NM),
        (COUNTS, "3 nM", {"receiver__volume": "2 fL"}, 6 * PER_NM),
        (COUNTS, 2.5, {}, 2.5),
        (
            "compartment cell = 1e-15; at time > 300: cell = 3e-15\n" + COUNTS,
            "3 nM",
            {},
            6 * PER_NM,
        ),
        (GENE.replace("k * L", "S * L") + "S = 1", "2 nM", {"receiver__parameters": {"S": 0.2}}, 4),
        (GENE, 1, {"symbols__shapes": [[[600, 0]], [["2 min", "5 nM"], [480, "500 pM"]]]}, 1.4),
    ],
)
def test_the_input_is_held_unrounded_however_it_is_written(tmp_path, text, level, values, mean):
    found = final_readouts(cell_config(tmp_path, text, [0, level], **values))
    if mean is None:
        assert found == pytest.approx(1e-15 * 0.1 * 2, rel=1e-9, abs=0)
    else:
        assert_mean(found, mean)


def test_libroadrunner_holds_it_too(tmp_path):
    assert_mean(final_readouts(cell_config(tmp_path, GENE, [0, "0.7 nM"]), 300, "roadrunner"), 0.7)


def test_a_read_out_works_behind_a_sphere_and_falls_with_the_input(tmp_path):
    """Each absorbed molecule destroys one of the reporter at once."""
    (file := tmp_path / "cell.ant").write_text("species S = 0, P = 200; S + P => ; 1e4 * S * P")
    channel = {"medium": "free", "surface": "absorbing", "diffusion": 80}
    values = {
        "channel": channel | {"distance": 10, "radius": 5},
        "symbols": {"molecules": [20, 40], "duration": 1},
        "receiver": {"model": file, "readout": "P"},
        "ber": {"runs": 1000, "step": 1},
        "detection": {"training_runs": 500},
    }
    rates = chemrx.error_rates(chemrx.load_config(None, values))
    chance, (*_, learned) = stats.norm.sf(5 / np.sqrt(160)), rates.learned.itertuples()
    assert learned.name == "threshold of symbol 0"
    laws = stats.binom.pmf(np.arange(41), [[20], [40]], chance)
    assert_rate(rates.table.iloc[-1], error_at(laws, [200 - learned.value]))


@pytest.mark.parametrize("levels", [[10, 150], [0, 60, 300]])
def test_rare_errors_of_a_read_out_match_the_poisson_tails(tmp_path, levels):
    values = {"symbols__unit": "nM", "rare": {"times": 600, "precision": 0.2}}
    (row,) = chemrx.rare_error_rates(
        cell_config(tmp_path, GENE, levels, **values)
    ).table.itertuples()
    cuts = PER_NM * np.array(row.thresholds.split(), dtype=float)
    exact = error_at(poisson_laws(PER_NM * np.array(levels)), cuts)
    # Twice the 95% interval is 3.9 standard errors.
    assert exact < 1e-7 and abs(np.log(row.ber / exact)) < np.log(row.ber_high / row.ber_low)


def test_a_sweep_gives_the_bits_at_each_point(tmp_path):
    sweep = {"values": {"symbols.concentrations.1": ["8 nM", "0.03 uM"]}}
    table = chemrx.run_sweep(cell_config(tmp_path, sweep=sweep)).query("time == 600")
    assert list(table["symbols.concentrations.1"]) == [8, 30]
    exact = [exact_bits(poisson_laws([5 * PER_NM, high * PER_NM])) for high in (8, 30)]
    assert (abs(table["bits"] - exact) < table["bits_high"] - table["bits_low"]).all()


def test_a_design_tunes_within_bounds_that_carry_units(tmp_path):
    """A saturating gene tells 5 from 15 nM best with K near them, and not at K = 0.01 nM."""
    text = GENE.replace("k * L", "k * L / (K + L)").replace("0.1", "4; K = 0.01")
    values = {"receiver__free": {"K": ["10 pM", "10 uM"]}, "receiver__tuning_runs": 30}
    values |= {"design": {"runs": 600, "sensitivities": False}}
    design = chemrx.best_receiver(cell_config(tmp_path, text, **values))
    constants = design.constants.set_index("constant")
    assert list(constants.loc["K", ["low", "high"]]) == [0.01, 10_000]

    def least(half):
        laws = poisson_laws([40 * PER_NM * level / (half + level) for level in (5, 15)])
        return 1 - laws.max(axis=0).sum() / 2

    assert least(constants.loc["K", "value"]) < 1.2 * min(map(least, np.geomspace(1, 100, 40)))
    assert design.table["ber"][0] < least(0.01) / 2
    assert list(design.samples)[4:] == ["L (nM)", "P (nM)"] and design.samples[
        "L (nM)"
    ].max() == pytest.approx(15)
    (tmp_path / "kept.ant").write_text(design.antimony)
    kept = chemrx.load_model(tmp_path / "kept.ant").network
    assert kept.start("k") == 4 and set(kept.values) == {"cell", "L", "P", "k", "K"}


@pytest.mark.parametrize(
    "text, values, said",
    [
        (GENE, {"channel__medium": "box"}, "only a bath holds"),
        (GENE, {"symbols__rates": [1, 2]}, "a bath emits nothing"),
        (GENE, {"symbols__concentrations": ["3 nm", "4 nM"]}, "'3 nm' is not a concentration"),
        (GENE, {"symbols__shapes": [[[5, "1 /s"]], [[5, "2 /s"]]]}, "is not a concentration"),
        (GENE, {"symbols__concentrations": [3, 3], "receiver__readout": None}, "tells them apart"),
        (GENE, {"channel__diffusion": 3}, "no meaning in the medium bath"),
        (GENE, {"receiver__readout": "p"}, "no 'p'. Did you mean 'P'"),
        (GENE, {"receiver__names": None}, "no species 'S'"),
        (GENE, {"ber__detectors": "threshold"}, "a bath has none"),
        (GENE, {"receiver__design": "tuned"}, "composes no circuit for a bath"),
        (GENE, {"receiver__free": {"k": ["1 nM", "2 nM"]}}, "unit for 'k', 1/min"),
        (GENE, {"receiver__free": {"k": ["1 /s", "2 /min"]}}, "do not rise"),
        (GENE, {"receiver__free": {"k": ["1 /mn", 2]}}, "not a number with a unit"),
        (GENE + "r := P / P", {"receiver__readout": "r"}, "not a finite number"),
        (COUNTS, {}, "nM means nothing to it"),
        (PARAMETER, {"receiver__volume": 2}, "would be a count of molecules"),
        (MOLAR + "species P in cell = 0; => P; cell * L; L = 0", {}, "nM means nothing to it"),
    ],
)
def test_bad_input_is_refused_by_its_cause(tmp_path, text, values, said):
    with pytest.raises(chemrx.ChemrxError, match=said):
        chemrx.error_rates(cell_config(tmp_path, text, **values))


@pytest.mark.parametrize("levels", [["5 nM", "0.015 uM"], [5, 15]])
def test_an_export_carries_the_levels_of_the_bath(tmp_path, levels):
    config = cell_config(tmp_path, levels=levels, export__link=False)
    (exported,) = Exporter(config).receivers()
    for (_, model), level in zip(exported.variants().values(), (5, 15), strict=True):
        engine = chemrx.make_engine(model, "roadrunner", "ode", observe=["[P]"])
        assert engine.run([20]).amounts[0, 0] == pytest.approx(level, rel=1e-5)


def test_a_stream_is_refused_for_a_read_out(tmp_path):
    with pytest.raises(chemrx.ChemrxError, match="for single symbols"):
        chemrx.stream_rates(cell_config(tmp_path))


def test_bare_levels_that_look_molar_get_a_warning(tmp_path, caplog):
    checked(DesignedLink(cell_config(tmp_path, levels=[3e-9, 1e-8])))
    assert "the highest is 1e-08 nM" in caplog.text


def test_the_dcs2_example_has_the_means_of_the_fitted_cascade():
    """Given Msn2 the cascade is linear, so one cell's mean is the fit's ODE."""
    values = {"receiver.variability": 0, "symbols.duration": "20 min"}
    found = final_readouts(chemrx.load_config(bundle() / "examples/dcs2.yaml", values), 1000)
    model = chemrx.load_model(bundle() / "models/promoter_cascade.ant")
    engine = chemrx.make_engine(model, "roadrunner", "ode", observe=["mYFP"])
    engine.set("Msn2", 1410.1)
    engine.advance([20])
    engine.set("Msn2", 0)
    assert_mean(found, engine.advance([150]).amounts[0, 0])


@pytest.mark.parametrize("written", ["1e-15", "1"])
def test_the_volume_sets_the_noise_and_keeps_the_concentrations(tmp_path, written):
    config = cell_config(tmp_path, GENE.replace("1e-15", written), receiver__volume="4 fL")
    assert_distribution((final_readouts(config) * 4 * PER_NM).round(), stats.poisson(60 * PER_NM))


def test_levels_keep_one_unit_through_a_sweep_and_a_setting(tmp_path):
    swept = {"symbols.concentrations": [["3 nM", "9 nM"], ["3 uM", "9 uM"]]}
    points = sweep_points(cell_config(tmp_path, levels=[1, 2], sweep={"values": swept}))
    assert [point.values["symbols.concentrations"] for point in points] == [[3, 9], [3000, 9000]]
    assert cell_config(tmp_path, symbols__concentrations=[3, 9]).symbols.unit == "nM"


@pytest.mark.parametrize(
    "text, said",
    [
        (GENE.replace("k * L", "k * f") + "f = L", "ends at one value"),
        (
            GENE.replace("k * L", "piecewise(2, L < 9, 20, u < 0.2, 0)") + "u = uniform(0, 1)",
            "two peaks",
        ),
    ],
)
def test_a_read_out_that_thresholds_cannot_use_gets_a_warning(tmp_path, caplog, text, said):
    assert len(chemrx.error_rates(cell_config(tmp_path, text)).information)
    assert said in caplog.text

"""Choosing the columns of a time course, and drawing it."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from chemrx import ChemrxError, simulate
from chemrx.cli import main
from chemrx.sbml import parse_model
from chemrx.simulation import spread
from chemrx.simulation.quantities import quantities

DECAY = """compartment V = 2; species A in V = 500, B in V = 0
J: A => n B; V * k * A; k = 0.5; n = 3; total := A + B / n"""
WAYS = [("ode", "roadrunner"), ("ssa", "compiled"), ("ssa", "roadrunner")]


@pytest.mark.parametrize("method, engine", WAYS)
def test_every_kind_of_id(method, engine):
    select = ["J", "[B]", "A", "k", "V", "n", "total"]
    table = simulate(parse_model(DECAY), 2, 3, method=method, engine=engine, select=select)
    assert list(table) == ["run", "time", *select]
    # A binomial count, with a standard deviation of 15.
    assert table["A"].iloc[-1] == pytest.approx(1000 / math.e, abs=1e-5 if method == "ode" else 60)
    assert table["J"].tolist() == pytest.approx(0.5 * table["A"])
    assert table["[B]"].tolist() == pytest.approx(3 * (1000 - table["A"]) / 2)
    assert table[["k", "V", "n", "total"]].to_numpy() == pytest.approx(
        np.tile([0.5, 2, 3, 500], (3, 1))
    )


@pytest.mark.parametrize("method, engine", WAYS)
def test_a_readout_of_zero_over_zero_is_a_warning(method, engine, caplog):
    text = "substanceOnly species A = 0, B = 0, share; => A; 50; => B; 50; share := A / (A + B)"
    table = simulate(parse_model(text), 10, 3, method=method, engine=engine)
    assert math.isnan(table["share"][0])
    assert table["share"][2] == pytest.approx(table["A"][2] / (table["A"][2] + table["B"][2]))
    assert caplog.text.count("'share' is undefined, as 0/0 is, at time 0") == 1


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
def test_stochastic_columns_are_in_the_units_of_the_model(engine):
    model = parse_model("""
        unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit volume = litre
        unit time_unit = 60 second; compartment V = 1e-15
        species A in V = 5000, B in V = 0; J: A -> B; V * (k * A - 0.1 * B); k = 0.5; both := A + B
    """)
    select = ["A", "[A]", "[B]", "J", "k", "V", "both"]
    exact = simulate(model, 2, 3, select=select)
    drawn = simulate(model, 2, 3, method="ssa", engine=engine, select=select)
    # Of 3,011 molecules, 1,750 turn, give or take 27. The bound is 4.5 sd of the net rate.
    for name in ("time", *select):
        assert drawn[name].to_numpy() == pytest.approx(exact[name], rel=0.16, abs=0), name
    net = 1e-15 * (0.5 * drawn["[A]"] - 0.1 * drawn["[B]"])
    assert drawn["J"].to_numpy() == pytest.approx(net, rel=1e-9, abs=0)


def test_default_columns():
    table = simulate(parse_model("x = 1; x' = -0.1 * x"), 10, 2)
    assert table["x"].tolist() == pytest.approx([1, 1 / math.e])
    mixed = parse_model("x = 1; x' = 1; species B = 0, A = 0; A' = x; => B; 1; y := 2 * x")
    assert list(simulate(mixed, 1)) == ["run", "time", "B", "A", "x"]
    assert list(simulate(parse_model("k = 2; y := k * time"), 1)) == ["run", "time", "y"]


def test_select_as_people_write_it():
    for select in (["time", "A", "[ B ]", "A"], "A, [B]", ["A,[B]"]):
        assert list(simulate(parse_model(DECAY), 1, select=select)) == ["run", "time", "A", "[B]"]


@pytest.mark.parametrize(
    "select, message",
    [
        (["totl"], "Did you mean 'total'"),
        (["[k]"], r"'\[k\]'"),
        ([], "none of"),
        (["u"], "no value"),
    ],
)
def test_bad_selections(select, message):
    with pytest.raises(ChemrxError, match=message):
        simulate(parse_model(DECAY + "; var u"), 1, select=select)


def test_units_on_the_axes():
    units = "unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit volume = litre"
    model = parse_model(f"{units}; unit time_unit = 60 second; {DECAY}")
    assert quantities(model, {name: name for name in ("A", "[A]", "J", "V", "k")}, True) == {
        "time": "Time (min)",
        "A": "Amount (nmol)",
        "[A]": "Concentration (nmol/L)",
        "J": "Rate (nmol/min)",
        "V": "Size (L)",
        "k": "Value (model units)",
    }


def test_the_band_keeps_only_the_first_runs_and_the_mean_has_all(monkeypatch):
    monkeypatch.setattr(spread, "_KEPT_NUMBERS", 100)
    table = pd.DataFrame({"run": np.arange(200), "time": 0.0, "A": np.arange(200.0)})
    summary = spread.Spread(8)
    assert len(list(summary.passing([table[:101], table[101:]]))) == 2
    assert (summary.mean.item(), summary.band_runs) == (99.5, 101)
    assert summary.band.ravel() == pytest.approx([5, 95])


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """The figures that get saved, in a folder with a model."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "birth.ant").write_text("substanceOnly species _A = 0; J: => _A; 40")
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))
    return figures


RUN = [
    "simulate",
    "birth.ant",
    "--until",
    "10",
    "--points",
    "3",
    "--threads",
    "1",
    "--out",
    "a.csv",
]


def test_plot_has_the_mean_and_a_band(drawn, tmp_path):
    more = ["--method", "ssa", "--runs", "1000", "--select", "_A", "J", "--plot", "figures/a.png"]
    assert main([*RUN, *more]) == 0
    assert (tmp_path / "figures/a.png").read_bytes().startswith(b"\x89PNG")
    assert "select" in json.dumps(json.loads((tmp_path / "a.provenance.json").read_text()))
    amounts, rates = drawn[0].axes
    assert [text.get_text() for text in amounts.get_legend().get_texts()] == ["_A"]
    assert (amounts.get_ylabel(), rates.lines[0].get_ydata()[0]) == ("Amount (molecules)", 40)
    means = pd.read_csv("a.csv").groupby("time")["_A"].mean()
    assert amounts.lines[0].get_ydata() == pytest.approx(means)
    corners = amounts.collections[0].get_paths()[0].vertices
    edges = np.unique(corners[corners[:, 0] == 10, 1])
    # The standard error of these quantiles is 1.3.
    assert edges == pytest.approx(stats.poisson.ppf([0.05, 0.95], 400), abs=5.5)


def test_plot_never_replaces_a_file_of_the_user(drawn, tmp_path, capsys):
    (tmp_path / "mine.pdf").write_text("mine")
    for plot in ("mine.pdf", "a.txt"):
        assert main([*RUN, "--plot", plot]) == 2
        assert "--plot" in capsys.readouterr().err
    assert (tmp_path / "mine.pdf").read_text() == "mine"
    assert not (tmp_path / "a.csv").exists()
    assert [main([*RUN, "--plot", "a.svg"]) for _ in range(2)] == [0, 0]


def test_channel_plot(drawn, tmp_path):
    assert main(["channel", "--set", "ber.until=5", "--out", "mean.csv", "--plot", "mean.pdf"]) == 0
    assert (tmp_path / "mean.pdf").read_bytes().startswith(b"%PDF")
    symbols = pd.read_csv("mean.csv").groupby("symbol")["mean"]
    for line, (_, means) in zip(drawn[0].axes[0].lines, symbols, strict=True):
        assert line.get_ydata() == pytest.approx(means)


NAMED = """compartment c = 2; species A in c = 3, B in c = 4, C in c = 5, D in c = 6
J: A => ; 0 * A
A is "fructose 1,6-bisphosphate"; B is "A"; C is "ATP"; D is "ATP"; J is "uptake"
"""


def test_a_species_is_selected_by_its_name_unless_that_is_an_id_or_shared():
    model, name = parse_model(NAMED), "fructose 1,6-bisphosphate"
    table = simulate(model, 1, 2, select=[name, f"[{name}]", "A, uptake"])
    assert table.iloc[0, 2:].to_dict() == {name: 6, f"[{name}]": 3, "A": 6, "uptake": 0}
    with pytest.raises(ChemrxError, match="'ATP' is the name of C, D"):
        simulate(model, 1, 2, select="ATP")


@pytest.mark.parametrize("method", ["ode", "ssa"])
@pytest.mark.parametrize("old, value", [("k", 7), ("J", 14)])
@pytest.mark.parametrize("word", ["time", "time (variable)"])
def test_what_has_the_id_time_is_selected_beside_the_time(method, old, value, word):
    text = parse_model("unit substance = 10 item; species A = 0; J: => A; 2 * k; k = 7").sbml
    text = text.replace(f'id="{old}"', 'id="time"').replace(f"<ci> {old} ", "<ci> time ")
    table = simulate(parse_model(text), 1, 2, method=method, select=[word])
    assert table.iloc[-1].to_dict() == {"run": 0, "time": 1, "time (variable)": value}

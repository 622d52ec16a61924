"""A cell that is written in concentrations sees the receiver's, whatever the two volumes are."""

import numpy as np
import pytest
from scipy.constants import Avogadro
from statistics_checks import assert_mean

import chemrx
from chemrx.sbml.expressions import evaluate

PER_NM = Avogadro * 1e-24
NOTICE = "sees the receiver's concentration"
BOX = {"voxels": [1, 1, 1], "walls": "closed", "confined": True, "degradation": 0.2}
BOX |= {"size": [5, 5, 5], "transmitter": [0.5, 0.5, 0.5], "receiver": [0.5, 0.5, 0.5]}
CELL = "species $S in cell = 0, Y0 in cell = 0, Y1 in cell = 0; => Y0; cell; => Y1; cell * S\n"
MOLAR = "unit substance = nmol; compartment cell = 1e-15\n"


@pytest.fixture
def designed(tmp_path):
    def design(text, channel=BOX, symbols=None, **receiver):
        (file := tmp_path / "cell.ant").write_text(text)
        receiver |= {"model": file, "design": "none", "receptors": 1}
        return chemrx.design_receiver(
            chemrx.load_config(
                None, {"channel": channel, "receiver": receiver, "symbols": symbols or {}}
            )
        )

    return design


def rate(model, index, **counts):
    return evaluate(model.network.reactions[index].rate, model.network.initial | counts)


@pytest.mark.parametrize("volume", [1, 125])
def test_the_quorum_cell_sees_3_or_10_nanomolar(cases, volume, caplog):
    config = chemrx.load_config(cases / f"links/quorum_{volume}fL.yaml")
    model = chemrx.design_receiver(config)
    index = [reaction.name for reaction in model.network.reactions].index("forward_bind")
    # One LuxR binds at 0.01 a minute for each nM.
    seen = [rate(model, index, S=sent / 0.2, LuxR=1) * 60 / 0.01 for sent in config.symbols.rates]
    assert seen == pytest.approx([3, 10], rel=5e-3)
    assert (NOTICE in caplog.text) == (volume != 1)


@pytest.mark.parametrize(
    "head, share",
    [
        (MOLAR, 1 / 125),
        ("unit substance = mole; compartment cell = 2e-15\n", 2 / 125),
        ("unit substance = 1e-21 mole; unit volume = fL; compartment cell = 500\n", 4),
        ("unit substance = item; compartment cell = 5 fL\n", 5 / 125),
        (MOLAR + "at time > 1: cell = 2 * cell\n", 1 / 125),
        # A compartment of litres in a model of counts is no cell.
        ("compartment cell = 2\n", 1),
    ],
)
def test_it_holds_in_any_units(designed, head, share):
    assert rate(designed(head + CELL), 1, S=1000) == pytest.approx(1000 * share)


def test_an_input_that_is_an_amount_stays_one(designed, caplog):
    text = MOLAR + CELL.replace("cell * S", "S") + "substanceOnly species $S"
    assert rate(designed(text), 1, S=1000) == pytest.approx(1000)
    assert NOTICE not in caplog.text


def test_the_cells_size_is_set_apart_from_the_receivers(designed):
    assert rate(designed(MOLAR + CELL, parameters={"cell": 5e-15}), 1, S=125) == pytest.approx(5)


def test_a_species_that_is_only_named_like_an_input_stays_in_the_cell(designed):
    text = (
        MOLAR
        + CELL.replace("$S", "$S_A").replace("* S", "* (S_A + S_x)")
        + "species S_x in cell = 10"
    )
    model = designed(
        text, {"medium": "free", "distance": 9, "radius": 3, "kinds": ["A"]}, {"kinds": ["A", "A"]}
    )
    assert rate(model, 1, S_A=36 * np.pi) == pytest.approx(1 + 10 * PER_NM)


def test_with_no_volume_the_molecules_are_in_the_cell_unless_one_is_given(
    designed, tmp_path, caplog
):
    (table := tmp_path / "response.csv").write_text("time,fraction\n0,0\n1,0.5\n2,0.6\n")
    channel = {"medium": "measured", "response": table}
    assert rate(
        designed(MOLAR + CELL, channel, parameters={"voxel_volume": 4}), 1, S=8
    ) == pytest.approx(2)
    assert "has no volume" not in caplog.text
    assert rate(designed(MOLAR + CELL, channel), 1, S=8) == pytest.approx(8)
    assert "has no volume" in caplog.text


def test_a_cell_takes_up_whole_molecules_of_the_receiver(designed):
    model = designed(MOLAR + CELL.replace("$", "").replace("=> Y1; cell", "S => Y1; 25 * cell"))
    config = chemrx.load_config(None, {"channel": BOX, "symbols": {"molecules": [0, 100]}})
    medium, sent = (
        chemrx.prepare_channel(config.channel, 5).reservoir(),
        chemrx.emission(config.symbols, 1),
    )
    engine = chemrx.make_engine(model, input="S", observe=["Y1"])
    taken = [
        engine.run([5], medium.draw(sent, run), run + 1000).amounts[0, 0] for run in range(200)
    ]
    # It clears 25 of the 125 fL a second, which is as fast as the molecules decay.
    assert_mean(taken, 50 * (1 - np.exp(-2)))

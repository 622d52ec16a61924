import subprocess
import sys

import pytest

from chemrx import ChemrxError, load_config


@pytest.mark.parametrize(
    "key, text, value",
    [
        ("channel.diffusion", "1e-9 m^2/s", 1000),
        ("channel.diffusion", "1E-5 cm²/s", 1000),
        ("channel.diffusion", "79.4 µm**2 / s", 79.4),
        ("channel.diffusion", "79.4 μm2 s-1", 79.4),
        ("channel.diffusion", "6e-2 mm^2/min", 1000),
        ("channel.radius", "500 nm", 0.5),
        ("channel.radius", "500nm", 0.5),
        ("channel.radius", "2 microns", 2),
        ("channel.adsorption", "1.2 mm/min", 20),
        ("channel.degradation", "6/min", 0.1),
        ("channel.degradation", "5 1/s", 5),
        ("channel.desorption", "2 Hz", 2),
        ("channel.desorption", "2 s^-1", 2),
        ("symbols.basal_rate", "120 molecules/min", 2),
        ("ber.until", "2 ms", 0.002),
        ("ber.until", "2 msec", 0.002),
        ("ber.until", "2 mins", 120),
        ("symbols.duration", "1 megasecond", 1e6),
        ("ber.until", "2 s/cycle", 2),
        ("ber.until", "2 min per cycle", 120),
        ("ber.until", "500 ms/revolution", 0.5),
        ("ber.until", "2 /Hz", 2),
        ("channel.degradation", "3 cycles/min", 0.05),
        ("channel.degradation", "60 rpm", 1),
        ("channel.degradation", "2 rps", 2),
        ("channel.degradation", "2 kHz", 2000),
        ("channel.degradation", "5 percent/s", 0.05),
        ("ber.until", "1e1", 10),
        ("receiver.decision_time", "0.5 min", 30),
    ],
)
def test_a_quantity_may_carry_its_unit(key, text, value):
    section, name = key.split(".")
    assert load_config(None, {key: text}).resolved()[section][name] == value


def test_units_work_within_lists_and_files(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "channel: {size: [2 um, 2000 nm, 1e-3 mm], flow: -0.001 mm/s}\n"
        "symbols: {shapes: [[[500 ms, 60 /min]], [[1 s, 1 /ms]]]}\nstream: {periods: 400 ms}\n"
    )
    config = load_config(tmp_path / "c.yaml")
    assert (config.channel.size, config.channel.flow) == ((2, 2, 1), (-1, 0, 0))
    assert config.symbols.shapes == (((0.5, 1),), ((1, 1000),)) and config.stream.periods == (0.4,)


@pytest.mark.parametrize(
    "text", ["2 m", "2 sex", "2 Ms", "2 s^9^9^9", "2 s + 1 s", "-2 ms", "1,5 s", "2 s/"]
)
def test_anything_else_is_refused_at_its_key(text):
    with pytest.raises(ChemrxError, match=r"ber\.until"):
        load_config(None, {"ber.until": text})


@pytest.mark.parametrize(
    "key, text, words",
    [
        ("ber.until", "2 Msec", "megaseconds"),
        ("ber.until", "2 Msecs", "megaseconds"),
        ("ber.until", "2 hs", "hectoseconds"),
        ("ber.until", "2 ds", "deciseconds"),
        ("channel.radius", "2 Mmeter", "megameters"),
        ("channel.diffusion", "2 um2/Msec", "megaseconds"),
        ("ber.until", "2 s/rad", "angle"),
        ("channel.degradation", "2 rad/s", "angle"),
        ("channel.degradation", "2 deg/s", "angle"),
        ("channel.degradation", "2 mrad/s", "angle"),
    ],
)
def test_a_unit_that_would_be_misread_is_refused_with_its_reading(key, text, words):
    with pytest.raises(ChemrxError, match=words):
        load_config(None, {key: text})


def test_a_config_of_bare_numbers_does_not_load_the_units_library():
    program = (
        "import chemrx, sys; chemrx.load_config(None, {'ber.until': '4e1'}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "pydantic" in loaded and "pint" not in loaded

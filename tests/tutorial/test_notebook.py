import math

import matplotlib
import nbformat
import pytest

from chemrx.support.resources import bundle


def test_the_notebook_goes_from_a_channel_to_tellurium(tmp_path, monkeypatch):
    notebook = nbformat.read(bundle() / "examples" / "channel_to_tellurium.ipynb", as_version=4)
    nbformat.validate(notebook)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    names["plt"].close("all")
    exact = 30 * 5 / 10 * math.erfc(5 / math.sqrt(4 * 79.4))
    assert names["absorbed"][1].iloc[-1] == pytest.approx(exact)
    assert names["design"].table["ber_high"].iloc[0] < 0.05
    silent, sent = (names["courses"][symbol].iloc[-1] for symbol in (0, 1))
    assert silent["Y0"] > silent["Y1"] == 0
    # Each absorbed molecule makes two Y1, and these first cancel the pool of Y0.
    assert sent["Y1"] - sent["Y0"] == pytest.approx(2 * exact - silent["Y0"], rel=1e-4)

"""Follow the opening of docs/cells.md, block by block."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from chemrx.cli import main

PAGE = Path(__file__).resolve().parents[2] / "docs" / "cells.md"


def test_one_screen_leads_from_a_model_to_its_histograms_and_bits(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    opening = PAGE.read_text().partition("\n## ")[0]
    assert len(opening.splitlines()) <= 32
    pieces = re.split(r"```(\w+)\n(.*?)```", opening, flags=re.S)
    for prose, kind, code in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=False):
        if kind == "sh":
            assert main([*shlex.split(code)[1:], "--threads", "1"]) == 0
        else:
            Path(re.findall(r"`(\w+\.(?:ant|yaml))`", prose)[-1]).write_text(code)

    assert "warning" not in "".join(capfd.readouterr())
    for name in re.findall(r"`(?:cell/)?(\w+\.(?:csv|png))`", pieces[-1]):
        assert Path("cell", name).is_file()
    # The page rounds to 0.05, and the standard error is 0.01.
    stated = float(re.findall(r"carries ([\d.]+) of", opening)[0])
    assert pd.read_csv("cell/information.csv")["bits"].iloc[-1] == pytest.approx(stated, abs=0.09)
    # The mean of GFP is ktl·(transcription/dm)·(t − 1/dm). Varied constants raise it by 1%.
    bins = pd.read_csv("cell/histograms.csv").query("time == 3600 and symbol == 2")
    assert set(bins["unit"]) == {"nM"}
    mean = (bins["low"] + bins["high"]) / 2 @ bins["runs"] / bins["runs"].sum()
    assert mean == pytest.approx(1.01 * 10 * 55, rel=0.025)

"""Follow docs/tutorial.md, block by block."""

import re
import shlex
from pathlib import Path

import pytest

from chemrx.cli import main
from chemrx.sbml import load_model

PAGE = Path(__file__).resolve().parents[2] / "docs" / "tutorial.md"


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    names, said, pieces = {}, {}, re.split(r"```(\w+)\n(.*?)```", PAGE.read_text(), flags=re.S)
    for prose, kind, code in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=False):
        if kind == "python":
            exec(code, names)
        elif kind == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                if program == "cd":
                    monkeypatch.chdir(*arguments)
                    continue
                status = main(arguments)
                said[arguments[0]] = "".join(capfd.readouterr())
                assert (program, status) == ("chemrx", 0), said[arguments[0]]
        else:
            file = Path(re.findall(r"`([\w/]+\.(?:ant|yaml))`", prose)[-1])
            head, _, tail = file.read_text().rpartition("\nend")
            file.write_text(code if kind == "yaml" else f"{head}\n{code}end{tail}")

    assert "mismatched filter" in said["check"] and "0 errors, 1 warning" in said["check"]
    assert "mismatched filter" in said["run"]
    assert "warning" not in said["export"]
    # The 95% intervals are many of their own widths apart, so chance cannot fail this.
    rates = names["rates"].set_index(["model", "time"])
    assert rates.ber_low["after", 20] > rates.ber_high["before", 20]
    assert rates.ber["after", 40] > 0.8 and rates.ber["before", 40] < 0.2
    # At 15 s the output has settled where its net production balances its decay.
    network = load_model("exported/receiver.xml").network
    a, on = network.start("S"), 0.135 * network.start("S") + 0.1
    h, half, n = ([network.start(f"{name}_{k}") for k in (0, 1)] for name in "hHn")
    made = [10 * on / (on + 1) * h[k] / (1 + (half[k] / a) ** n[k]) for k in (0, 1)]
    lead = (made[1] - made[0]) / 0.5
    level = (lead - 0.5 + ((lead + 0.5) ** 2 + 4 * made[0]) ** 0.5) / 2
    assert names["in_tellurium"]["Y1"][15] == pytest.approx(level, rel=2e-3)
    assert names["in_copasi"]["Y1"].iloc[15] == pytest.approx(names["in_tellurium"]["Y1"][15], 1e-4)

"""A user's own model is fitted under its own name."""

import numpy as np
import pandas as pd
import pytest

import chemrx
from chemrx.cli import main

MODELS = {"Decay": "=> mYFP; k * Msn2; mYFP => ; d * mYFP", "no_decay": "=> mYFP; k * Msn2"}
BOUNDS = "bounds: {k: [0.01, 10], d: [0.01, 1]}"
CONFIG = f"""
fit:
  data: data.csv
  input: {{table: input.csv}}
  models: [Decay, no_decay]
  Decay: {{model: Decay.ant, free: [k, d], {BOUNDS}}}
  own:
    no_decay: {{model: no_decay.ant, free: k, bounds: {{k: [0.01, 10]}}}}
  starts: 2
  folds: 0
  intervals: false
"""


def test_the_results_carry_its_name(tmp_path):
    for name, text in MODELS.items():
        (tmp_path / f"{name}.ant").write_text(f"{text}; mYFP = 0; Msn2 = 0; k = 1; d = 1")
    times = np.arange(0, 40, 4)
    data = pd.DataFrame({"profile": "on", "time": times, "value": 100 * -np.expm1(-0.1 * times)})
    data.assign(promoter="mine").to_csv(tmp_path / "data.csv", index=False)
    data.assign(value=5).to_csv(tmp_path / "input.csv", index=False)
    (file := tmp_path / "config.yaml").write_text(CONFIG)
    assert (
        main(["fit", "--config", str(file), "--out", str(tmp_path / "fit"), "--threads", "1"]) == 0
    )
    found = pd.read_csv(tmp_path / "fit/parameters.csv").set_index(["model", "parameter"])["value"]
    assert list(found["Decay"][["k", "d"]]) == pytest.approx([2, 0.1], rel=1e-3)
    assert {path.name for path in (tmp_path / "fit/petab/mine").iterdir()} == set(MODELS)


def test_own_models_are_the_default_and_survive_an_update():
    config = chemrx.load_config(None, {"fit.own.mine": {"model": "mine.ant", "free": "k"}})
    assert config.updated({"fit.mine.hill": True}).fit.settings_of("mine").hill
    assert config.fit.models == ("mine",)


@pytest.mark.parametrize(
    "values, said",
    [
        ({"fit.models": "cascde"}, "Did you mean 'cascade'"),
        ({"fit.own.data": {"free": "k"}}, "that name is taken"),
        ({"fit.mine": {"free": "k"}}, "unknown key"),
    ],
)
def test_a_name_that_cannot_be_is_refused(values, said):
    with pytest.raises(chemrx.ChemrxError, match=said):
        chemrx.load_config(None, values)

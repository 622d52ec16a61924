"""What a run would refuse, `check` refuses too, with advice that fits the medium."""

import json

import numpy as np
import pytest

import chemrx
from chemrx import limits
from chemrx.channel.pilot import expected_changes
from chemrx.design.link import DesignedLink
from chemrx.link.counted.ber import count_errors

SPHERE = {"medium": "free", "distance": 10, "radius": 5, "diffusion": 80}
MEDIA = {
    "box": {"interferers": [{"position": [1, 1, 0.5], "rate": 300}]},
    "voxels": {"receiver": [[1.5, 0.8, 0.5], [1.5, 1.1, 0.5]]},
    "passive": SPHERE,
    "reactive": SPHERE | {"surface": "reactive", "adsorption": 20, "desorption": 5},
    "duct": {"medium": "duct", "distance": 5, "duct_radius": 5, "receiver_length": 5, "flow": 20},
}


def errors(folder, values):
    (folder / "c.json").write_text(json.dumps(values))
    return " ".join(str(f) for f in chemrx.check_file(folder / "c.json") if f.severity == "error")


def test_a_sphere_with_too_many_molecules_is_refused_alike_by_both(cases):
    file, quarter = cases / "links/quorum_sphere.yaml", {"symbols.rates": [25_000, 100_000]}
    quarter |= {"channel.crossings": "all"}
    (found,) = (f for f in chemrx.check_file(file, overrides=quarter) if f.severity == "error")
    # Of the molecules released, the share radius/distance ever reaches the sphere.
    assert f"follows {100_000 * 3600 * 0.62 / 10:,.0f} molecules" in found.problem
    with pytest.raises(chemrx.ChemrxError, match=found.problem) as refusal:
        chemrx.error_rates(chemrx.load_config(file, quarter))
    assert "voxel" not in str(refusal.value)


@pytest.mark.parametrize("name", MEDIA)
def test_a_path_is_refused_where_real_paths_pass_the_limit(tmp_path, monkeypatch, name):
    values = {"channel": MEDIA[name], "symbols.rates": [100, 20_000], "receiver.design": "none"}
    values |= {"ber": {"until": 2, "detectors": "molecular", "runs": 1}}
    values |= {"channel.crossings": "all"}
    link = DesignedLink(chemrx.load_config(None, values))
    paths, sent = link.channel.paths(), link.emissions[1]
    real = np.mean([np.abs(np.diff(paths.draw(sent, seed).values)).sum() for seed in range(20)])
    # The two samples have standard errors of under 0.6% each.
    assert expected_changes(link.channel, sent, 2, real) == pytest.approx(real, rel=0.04)
    monkeypatch.setattr(limits, "PATH_CHANGES", int(1.1 * real))
    assert "changes the receiver's count" not in errors(tmp_path, values)
    monkeypatch.setattr(limits, "PATH_CHANGES", int(0.98 * real))
    said = errors(tmp_path, values)
    assert "one run of symbol 1 changes the receiver's count" in said
    assert ("voxels" in said) == (name in ("box", "voxels"))
    assert ("resolution" in said) == (name in ("passive", "duct"))


ABSORBING = {"channel": SPHERE | {"surface": "absorbing"}, "ber.detectors": "threshold"}
OPTIMAL = {"ber": {"detectors": "optimal", "until": 2, "runs": 1}, "receiver.receptors": 2}


@pytest.mark.parametrize(
    "values, words",
    [
        (ABSORBING | {"symbols.molecules": [0, 10**8]}, "limit of 20,000,000"),
        (ABSORBING | {"detection": {"samples": 100, "training_runs": 10**5}}, "training runs"),
        (ABSORBING | {"detection": {"samples": 100, "threshold": 9}, "ber.step": 0.002}, "samples"),
        ({"channel.method": "walker", "symbols.rates": [150, 1.1e6]}, "limit of 20,000,000"),
        (OPTIMAL, "optimal filter would update"),
    ],
)
def test_check_finds_what_an_unchecked_run_meets(tmp_path, monkeypatch, values, words):
    monkeypatch.setattr(limits, "OPTIMAL_WORK", 100)
    assert words in errors(tmp_path, values)
    with pytest.raises(chemrx.ChemrxError, match=words) as refusal:
        config = chemrx.load_config(tmp_path / "c.json", {"symbols": _reversed(values)})
        count_errors(DesignedLink(config))
    assert config.channel.medium == "box" or "voxel" not in str(refusal.value)


def _reversed(values):
    """The symbols with the large one first, so that the run meets it at once."""
    return {k[8:]: v[::-1] for k, v in values.items() if k.startswith("symbols.")}


@pytest.mark.parametrize(
    "values, words",
    [
        ({"stream": {"periods": 0.001, "length": 10**5}}, "feedback detector's limit"),
        ({"symbols.rates": [10, 600], "stream.length": 50}, "symbol 0"),
        ({"symbols.rates": [10, 600], "rare.precision": 0.5}, "symbol 0"),
        ({"sweep": {"values": {"symbols.rates.0": [150, 10]}}}, "symbols.rates.0 = 10.0: symbol 0"),
    ],
)
def test_streams_rare_errors_and_sweeps_are_rehearsed_too(tmp_path, values, words):
    assert words in errors(tmp_path, values)


def test_a_faint_measured_response_is_not_blamed_on_diffusion(cases):
    early = {"ber": {"until": 1e-4, "step": 1e-4}}
    (found,) = chemrx.check_file(cases / "links/rounded_response.yaml", overrides=early)
    assert "channel.response" in found.mend and "m^2/s" not in found.mend

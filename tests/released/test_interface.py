"""A program written against a released chemrx keeps working. Additions are free."""

import json
from pathlib import Path

import pytest
from released import surface

import chemrx
from chemrx.support.resources import bundle

FOLDER = Path(__file__).parent / "format_1"


@pytest.fixture(params=["format_1", "e285af3"])
def released(request):
    return json.loads((FOLDER.parent / request.param / "surface.json").read_text("utf-8"))


def accepts(new, old):
    """Whether every call that `old` arguments allow means the same to the `new` ones."""
    placed = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
    kept = {name: default for name, _, default in new}
    added = (a for a in new if a[0] not in {name for name, *_ in old} and "VAR" not in a[1])
    return (
        [a[:2] for a in new[: len(placed)]] == [a[:2] for a in placed]
        and all(name in kept and default in (None, kept[name]) for name, _, default in old)
        and all(default is not None for *_, default in added)
    )


def test_the_comparison_notices_a_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts([a, b], [a])
    breaks = ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]])
    assert not any(accepts(new, [a, b]) for new in breaks)


def test_every_name_takes_its_arguments(released):
    now = surface.names()
    assert released["names"].keys() - now.keys() == set()
    assert [n for n, old in released["names"].items() if old and not accepts(now[n], old)] == []


def test_every_command_takes_its_flags(released):
    now = surface.flags()
    for command, old in released["flags"].items():
        new = now[command]
        for flag, was in old.items():
            assert (new[flag]["values"], new[flag]["default"]) == (was["values"], was["default"])
            assert set(was["choices"] or ()) <= set(new[flag]["choices"] or ())
        assert all(old[flag]["required"] for flag in new if new[flag]["required"])


def test_every_config_key_keeps_its_default(released):
    now = dict(surface.leaves(chemrx.Config().resolved()))
    # This one lists all families, so it grows with them.
    old = dict(released["keys"])
    assert set(old.pop("design.circuits", ())) <= set(now["design.circuits"])
    assert {key: now[key] for key in old} == old


def test_the_manuals_programs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").symlink_to(bundle() / "models")
    names = {}
    exec((FOLDER / "programs.txt").read_text("utf-8"), names)
    rates = names["rates"]
    assert rates.table["runs"].eq(400).all() and set(rates.models) == {10, 40}
    assert rates.config.ber.runs == 200
    assert not any(t.empty for t in (rates.confusion, rates.gray, rates.estimate, rates.parameters))
    assert list(names["means"]) == ["symbol", "time", "mean"]
    assert set(names["swept"]["g_minus"]) == {1, 2}
    assert names["course"].shape[0] == 510 and names["trace"].amounts.shape == (3, 2)
    assert names["Z"].shape == names["L"].shape == names["best"].shape == (2, 2)

import subprocess
import sys

import antimony
import libsbml
import pytest

from chemrx import limits
from chemrx.errors import ChemrxError, InvalidInput
from chemrx.sbml import load_model, model_files, parse_model
from chemrx.simulation.courses import simulate
from chemrx.support.resources import bundle

PART = "// 5 µm — a part\nmodel part(A)\n  decay: A => ; k * A\n  k = 5e-3\nend\n"
TOP = 'import "parts/part.ant"\nmodel *top()\n  substanceOnly species A = 7\n  p: part(A)\nend\n'


@pytest.fixture
def top(tmp_path):
    (tmp_path / "my models" / "parts").mkdir(parents=True)
    (tmp_path / "my models" / "parts" / "part.ant").write_text(PART, encoding="utf-8")
    (tmp_path / "my models" / "top.ant").write_text(TOP)
    return tmp_path / "my models" / "top.ant"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_load_as_editors_save_them(top, encoding, newline):
    clean = load_model(top)
    for path, text in zip(model_files(top), (PART, TOP.replace("/", "\\")), strict=True):
        path.write_text(text, encoding=encoding, newline=newline)
    assert load_model(top).sbml == clean.sbml
    assert clean.network.start("p_k") == 0.005
    top.with_suffix(".xml").write_text(clean.sbml, encoding=encoding, newline=newline)
    assert load_model(top.with_suffix(".xml")).network == clean.network


def test_imports_resolve_from_the_model_and_not_the_current_folder(top, tmp_path, monkeypatch):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "part.ant").write_text(PART.replace("5e-3", "9"))
    monkeypatch.chdir(tmp_path)
    assert load_model(top).network.start("p_k") == 0.005


@pytest.mark.parametrize(
    "text, words",
    [('\nimport "absent.ant"', "does not exist"), ('\nimport "../top.ant"', "makes a circle")],
)
def test_a_bad_import_is_placed(top, text, words):
    (top.parent / "parts" / "part.ant").write_text(text)
    with pytest.raises(InvalidInput, match=rf"part\.ant:2: .*{words}"):
        load_model(top)


def test_an_import_in_a_comment_is_no_import():
    assert parse_model('// import "absent.ant"\nk = 1').network.start("k") == 1


def test_comp_sbml_is_flattened(tmp_path):
    antimony.loadString(PART.split("\n", 1)[1] + TOP.split("\n", 1)[1])
    (tmp_path / "comp.xml").write_text(antimony.getCompSBMLString("top"))
    antimony.clearPreviousLoads()
    (reaction,) = load_model(tmp_path / "comp.xml").network.reactions
    assert reaction.changes == {"A": -1}


@pytest.mark.parametrize(
    "text, words",
    [
        ("k = " + "(" * 5000 + "1" + ")" * 5000, "limits of depth"),
        ("k = " + "+".join(["1"] * 50_000), "operators"),
        ("<sbml>" + "<a>" * 5000, "depth limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><sbml/>', "entities"),
        ("<sbml><model></sbml>", "not well-formed"),
        ("<html/>", "SBML"),
        ("".join(f"a{i + 1} := a{i} * a{i}\n" for i in range(40)) + "a0 = 1", "written out"),
        ("J: A => B; ; A = 1", "no rate law"),
        ("", "no model|is empty"),
        ("// only a comment", "no model|is empty"),
    ],
    ids=lambda value: value[:14],
)
def test_what_is_no_usable_model_is_refused(text, words):
    with pytest.raises(ChemrxError, match=words):
        _ = parse_model(text).network


def test_a_file_past_the_size_limit_is_refused(top, monkeypatch):
    monkeypatch.setattr(limits, "MODEL_BYTES", 50)
    with pytest.raises(ChemrxError, match="limit of 50 bytes"):
        load_model(top)


@pytest.mark.parametrize("name", ["receiver", "binding_receiver", "promoter_cascade"])
def test_antimony_to_sbml_to_antimony_keeps_the_results(name):
    model = load_model(bundle() / "models" / f"{name}.ant")
    model = model.with_values({"Msn2": 900} if "promoter" in name else {"S": 22})
    back = parse_model(parse_model(model.sbml).to_antimony())
    ours = simulate(model, 20, 11)
    assert ours.iloc[-1, -1] > 0
    assert (simulate(back, 20, 11)[ours.columns] - ours).abs().max().max() < 1e-9
    if name == "receiver":
        assert simulate(back, 20, 11, method="ssa").equals(simulate(model, 20, 11, method="ssa"))


def test_an_invalid_sbml_file_is_placed():
    document = parse_model("J: A => ; k * A; A = 1; k = 1").document()
    text = libsbml.writeSBMLToString(document).replace('species="A"', 'species="B"')
    with pytest.raises(InvalidInput, match=r"model:\d+: invalid SBML"):
        parse_model(text)


def test_models_still_load_after_libsedml_is_imported():
    code = (
        "from chemrx.sbml import parse_model; parse_model('k = 1'); import libsedml;"
        "print(parse_model('k = 2 * 3').network.start('k'))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "6.0\n"

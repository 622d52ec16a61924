"""Nothing in a model file is dropped in silence, and what is valid is not refused."""

import re

import pytest

from chemrx import check_file, load_model, simulate
from chemrx.sbml import parse_model
from chemrx.sbml.units import molecules_in, substance_unit, time_scale

BIRTH = "substanceOnly species A = 0\nJ: => A; k\nk = 1\n"
LIBRARY = {
    "starred.ant": f"model *inner()\n{BIRTH}end\n",
    "loose.ant": BIRTH,
    "units.ant": "unit substance = 1e-9 mole\n",
}
PART = "substanceOnly species A\npart: inner()\npart.A is A\npart.k = 5\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="own.ant"):
        for file, content in (LIBRARY | {name: text}).items():
            (tmp_path / file).write_text(content)
        return tmp_path / name

    return written


def made(path):
    return simulate(load_model(path), 10, 2)["A"].iloc[-1]


@pytest.mark.parametrize(
    "text",
    [
        f'import "starred.ant"\nmodel mine()\n{PART}end',
        f'import "starred.ant"\nmodel *mine()\n{PART}end\nmine is "My model"',
        f'import "starred.ant"\n{PART}',
        LIBRARY["starred.ant"] + PART,
        'import "loose.ant"\nk = 5',
        "function five()\n5\nend\nmodule mine() substanceOnly species A = 0; => A; five(); end",
        'substanceOnly species A = 0\nJ: => A; ; J = 5\nJ notes ```J: => A; 1\nend```\nJ is "x; y"',
        "substanceOnly species A = 0\n_J0: => A; 2\n=> A; \\\n 3",
    ],
)
def test_the_files_own_model_runs(write, text):
    assert check_file(write(text)) == []
    assert made(write(text)) == pytest.approx(50)


def test_an_imported_sbml_file_is_a_module(write):
    write(load_model(write("").with_name("starred.ant")).sbml, "inner.xml")
    path = write('import "inner.xml"\nmodel mine()\npart: inner()\npart.k = 5\nend')
    assert simulate(load_model(path), 10, 2)["part_A"].iloc[-1] == pytest.approx(50)


LOST = {
    "after end": (f"model *m()\n{BIRTH}end\nk = 5", 6, "outside the model 'm'"),
    "after end, no star": (f"model m()\n{BIRTH}end; k = 5\nq = 2", 5, "1 more, up to line 6"),
    "before model": (f"k = 5\nmodel m()\n{BIRTH}end", 1, "outside the model"),
    "value for an import": ('import "starred.ant"\nk = 5', 2, "'inner' be ignored"),
    "reaction id": (BIRTH + "J: => A; 10", 4, "line 2 and on line 4"),
    "id in a compartment": (BIRTH + "c = 1; J in c: A => ; A", 4, "two reactions"),
    "id of an import": ('import "loose.ant"\nJ: => A; 2', 2, "line 2 of .*loose.ant"),
    "made-up id": (BIRTH + "=> A; 2\n_J0: => A; 3", 5, "'_J0', on line 4"),
    "event id": (BIRTH + "E: at time > 1: k = 2\nE: at time > 2: k = 3", 5, "two events"),
    "submodel id": ('import "starred.ant"\np: inner()\np: inner()', 3, "two submodels"),
    "two stars": (f"model *a()\n{BIRTH}end\nmodel *b()\n{BIRTH}end", 6, "so is 'a' on line 1"),
    "open comment": (BIRTH + "/* more\n=> A; 4", 4, "never closed"),
    "mixed units": (
        f"model a()\nunit time_unit = minute\n{BIRTH}end\nunit time_unit = second\np: a()",
        2,
        "minute here, but second on line 7",
    ),
}
DOUBTED = {
    "value": (BIRTH + "k = 2", 4, "value that 'k' is given on line 3"),
    "value in a list": (BIRTH + "substanceOnly species B = 1, A = 2", 4, "'A' .* line 1"),
    "value under a rule": (BIRTH + "k := 2", 4, "value that 'k'"),
    "rule": (BIRTH + "x := 1\nx := 2", 5, "rule that 'x' is given on line 4"),
    "rate rule": (BIRTH + "k' = 1\nk' = 2", 5, "rate rule that 'k'"),
    "law": (BIRTH + "J = 2 * k", 4, "rate law that 'J' is given on line 2"),
    "unit": (BIRTH + "unit u = mole\nunit u = item", 5, "unit that 'u'"),
    "compartment": (BIRTH + "compartment a = 1, b = 1; A in a\nA in b", 5, "compartment that"),
    "two made one": (BIRTH + "q = 2\nk is q", 5, "two values"),
    "unused model": (f"model a()\n{BIRTH}end\nmodel b()\n{BIRTH}end", 1, "'a' is not used"),
    "unused import": ('import "starred.ant"\n' + BIRTH, 1, "'inner' is not used"),
    "unknown unit": (BIRTH + "unit time_unit = moment", None, "not defined"),
    "like a slip": (BIRTH + "=> A; k_deg; k_deg = 1\nkdeg = 2", 5, "Did you mean 'k_deg'"),
    "product with no value": (BIRTH + "A => Ap; A", 4, "'Ap' is not declared"),
}


@pytest.mark.parametrize("case", LOST | DOUBTED)
def test_what_would_be_dropped_is_named(write, case):
    text, line, words = (LOST | DOUBTED)[case]
    (finding,) = check_file(write(text), method="ode")
    assert re.search(words, str(finding)), finding
    assert (finding.line, finding.severity) == (line, "error" if case in LOST else "warning")


def test_a_similar_name_runs_and_a_name_with_no_value_does_not(write, caplog):
    text = "substanceOnly species A = 0\nJ: => A; k_on1\nk_on1 = 2\nk_on2 = 3\n"
    assert made(write(text)) == pytest.approx(20) and not caplog.text
    assert made(write(text + "kon1 = 4")) == pytest.approx(20) and "'k_on1'?" in caplog.text
    found = check_file(write(text.replace("; k_on1", "; k_on3")))
    assert (found[0].severity, found[0].problem) == ("error", "'k_on3' has no value.")


@pytest.mark.parametrize(
    "text",
    [
        "unit substance = 1e-9 mole\nunit time_unit = 60 second\nmodel m()\nA = 3; A => ; A\nend",
        'import "units.ant"\nmodel *m()\nunit time_unit = minute\nA = 3; A => ; A\nend',
        "unit time_unit = 1 minutes; compartment c = 1e-15; species A in c = 3 nM; A => ; A",
        "unit time_unit = minute; compartment c = 1 fL; species A in c = 3; A has mM; A => ; A"
        "\nunit mM = 1e6 mole / litre",
        "model a()\nunit time_unit = second; k = 1; k' = k\nend\nmodel *m()\n"
        "unit substance = nmol; unit time_unit = minute\nA = 3; A => ; A\n"
        "t = 1 / 60; p: a(), timeconv = t\nend",
    ],
)
def test_units_are_kept_however_they_are_declared(write, text):
    document = load_model(write(text)).document()
    sbml = document.getModel()
    assert molecules_in(sbml, substance_unit(sbml, "A")) == pytest.approx(6.02214076e14)
    assert time_scale(sbml) == 60


LAYOUT = "http://www.sbml.org/sbml/level3/version1/layout/version1"
DRAWN = f'<sbml xmlns:layout="{LAYOUT}" layout:required="false"'
GLYPH = """<layout:listOfLayouts><layout:layout layout:id="A"><layout:listOfSpeciesGlyphs>
<layout:speciesGlyph layout:id="1 a" layout:species="gone"/></layout:listOfSpeciesGlyphs>
</layout:layout></layout:listOfLayouts>"""


@pytest.mark.parametrize(
    "edits",
    [
        {"<sbml": DRAWN, "</model>": GLYPH + "</model>"},
        {"<sbml": f'<sbml xmlns:layout="{LAYOUT}"'},
        {"<listOfCompartments>": "<notes><b>µ > 1</b> bare</notes><listOfCompartments>"},
    ],
)
def test_a_flaw_in_markup_is_a_warning_and_one_in_the_chemistry_an_error(write, edits):
    text = parse_model(BIRTH).sbml
    for old, new in edits.items():
        text = text.replace(old, new)
    (finding,) = check_file(write(text, "own.xml"))
    assert finding.severity == "warning" and made(finding.file) == pytest.approx(10)
    broken = text.replace('species="A"', 'species="B"')
    (finding,) = check_file(write(broken, "own.xml"))
    line = broken[: broken.index('species="B"')].count("\n") + 1
    assert (finding.severity, finding.line) == ("error", line)

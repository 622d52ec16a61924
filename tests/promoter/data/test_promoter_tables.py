import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from chemrx import limits
from chemrx.config import load_config
from chemrx.config.fit import FitConfig, InputConfig
from chemrx.errors import ChemrxError
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.data.inputs import load_profiles
from chemrx.promoter.data.measurements import read_measurements
from chemrx.promoter.folders import folder_names
from chemrx.promoter.model.profiles import msn2_profiles
from chemrx.promoter.published import SAMPLE_TIMES

PROFILES = msn2_profiles()
HEADER = "promoter,profile,time,value"
ROWS = ["DCS2,1,-2.5,-0.25", "DCS2,1,10,12.5", "DCS2,20,52.5,1834.75", "HXK1,4,60,3"]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
EXPECTED = [
    ("DCS2", "1", -2.5, -0.25),
    ("DCS2", "1", 10, 12.5),
    ("DCS2", "20", 52.5, 1834.75),
    ("HXK1", "4", 60, 3),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def flat(datasets):
    return [
        (data.promoter, data.profiles[profile].name, time, value)
        for data in datasets
        for profile, time, value in zip(data.profile, data.time, data.value, strict=True)
    ]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def read(content, **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurements(path, PROFILES, FitConfig(**settings))

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1834", "1.834"),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "separator line": "sep=;\n" + EUROPEAN,
    "title row": "YFP, by time; run 3\n\n" + CLEAN,
    "comments": f"# from the plate reader\n{CLEAN}# the end, at last\n",
    "NumPy's header": "# " + CLEAN,
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "unit in the heading": CLEAN.replace("time", "Time (min)"),
    "blank cells and rows": CLEAN + ",,,\n\nDCS2,2,5,\nDCS2,2,7.5,NA\n",
    "padding": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "spaces": CLEAN.replace(",", "  "),
    "conditions": CLEAN.replace(",20,", ",dm_50min_3uM,").replace(",4,", ",4.0,"),
    "exponents": CLEAN.replace(",20,", ",2.000000e+01,"),
    "full-width digits": CLEAN.replace("12.5", "\uff11\uff12\uff0e\uff15"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "two files joined": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "index column": "\n".join(f"{i or ''},{row}" for i, row in enumerate([HEADER, *ROWS])),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_gives_the_clean_result(read, form):
    assert flat(read(FORMS[form])) == EXPECTED


@given(st.permutations(ROWS), st.permutations(range(4)))
def test_rows_and_columns_may_come_in_any_order(read, rows, order):
    lines = [",".join(line.split(",")[i] for i in order) for line in [HEADER, *rows]]
    assert flat(read("\n".join(lines))) == EXPECTED


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.6e}", "{:,.2f}"]), st.booleans())
def test_a_number_reads_back_under_either_decimal_mark(read, number, style, european):
    text = style.format(number)
    typed = f"promoter;profile;time;value\nA;1;2.5;{text}"
    (data,) = read(typed.translate(str.maketrans(".,", ",.")) if european else typed)
    assert data.value[0] == float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("DCS2,31,5,1", "row 6: the profile '31' is unknown"),
        ("dcs2,DM_10min_100nM,10.0,7", "row 6: it is a duplicate of row 3"),
        ("DCS2,2,5,high", "row 6: the value 'high' is not a number"),
        ("DCS2,2,5 min,1", "row 6: the time '5 min' is not a number"),
        ("DCS2,2,5,1e999", "row 6: the value '1e999' is not a number"),
        ("DCS2,2,,1", "row 6: the time is missing"),
        (",2,5,1", "row 6: the promoter is missing"),
        ("DCS2,2,5,1,5", "row 6: it has more cells"),
        ('DCS2,2,5,"1,234"', "row 6: the ',' in the value '1,234' could mark decimals or thou"),
    ],
)
def test_a_bad_row_is_named(read, row, words):
    with pytest.raises(ChemrxError, match=words):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("time", "clock"), "no column is headed 'time'.*fit.columns.time"),
        (CLEAN.replace("value", "value,Value"), "could be the same column"),
        (HEADER, "no rows"),
        (f"{HEADER}\nA,1,0,", "every value is missing"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
    ],
)
def test_a_bad_table_is_explained(read, text, words):
    with pytest.raises(ChemrxError, match=words):
        read(text)


def test_a_table_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "FIT_TABLE_ROWS", 3)
    with pytest.raises(ChemrxError, match="limit of 3 rows"):
        read(CLEAN)


def test_replicates_and_standard_errors(read):
    text = f"{HEADER},SEM,replicate\nA,1,5,2,0.5,b\nA,1,5,1,0,a\n"
    (data,) = read(text, error_floor=0.1)
    assert (list(data.value), list(data.error)) == ([1, 2], [0.1, 0.5])
    assert read(text, weighted=False)[0].error is None
    with pytest.raises(ChemrxError, match="row 3: a standard error of 0"):
        read(text)
    with pytest.raises(ChemrxError, match="row 3: the standard error is missing"):
        read(text.replace(",0,a", ",,a"))


def test_a_workbook_is_read_from_every_sheet_with_the_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name in ("DCS2", "HXK1"):
        sheet = book.create_sheet(name)
        for row in [["A title"], [], HEADER.split(",")]:
            sheet.append(row)
        for promoter, profile, *numbers in EXPECTED:
            if promoter == name:
                sheet.append([promoter, int(profile), *numbers])
    book.create_sheet("After").append(["More notes"])
    book.save(path := tmp_path / "data.xlsx")
    assert flat(read_measurements(path, PROFILES, FitConfig())) == EXPECTED
    sheet.append(["HXK1", 4, 70, "=D4*2"])
    book.save(path)
    with pytest.raises(ChemrxError, match=r"row 5 of the sheet 'HXK1': the value '=D4\*2'"):
        read_measurements(path, PROFILES, FitConfig())


def test_a_measured_input_is_scaled_clipped_and_held(tmp_path):
    path = tmp_path / "input.csv"
    path.write_text("Condition;Time;Value\nb;4;1,5\nA;-1;-0,2\nb;2;0,5\na;1;3\na;0;\n")
    first, second = load_profiles(InputConfig(table=path, scale=10))
    np.testing.assert_allclose(first([-1, 0, 1, 50]), [0, 15, 30, 30])
    np.testing.assert_allclose(second([-1, 2, 3, 50]), [5, 5, 10, 15])
    _, stepped = load_profiles(InputConfig(table=path, interpolation="step"))
    np.testing.assert_allclose(stepped([3.9, 4]), [0.5, 1.5])
    path.write_text("profile,time,value\na,1,0\na,1,5\n")
    with pytest.raises(ChemrxError, match="row 3: it repeats the profile and time of row 2"):
        load_profiles(InputConfig(table=path))


def test_a_folder_of_mat_files_is_averaged_over_cells(tmp_path):
    (folder := tmp_path / "DCS2").mkdir()
    cells = np.outer([1.0, 3.0, 8.0], np.arange(64))
    cells[2, 1:] = np.nan
    savemat(path := folder / "DCS2_DM_20min_3uM_size.mat", {"time": SAMPLE_TIMES, "YFP": cells})
    savemat(folder / "DCS2_DM_10min_3uM_YFP.mat", {"time": SAMPLE_TIMES, "YFP": cells})
    config = load_config(None, {"fit.data": str(tmp_path)})
    (data,) = load_data(config, None)
    assert flat([data]) == [("DCS2", "8", time, 2 * i) for i, time in enumerate(SAMPLE_TIMES)]
    assert data.source == "supplied"
    for fields, words in (
        ({"time": SAMPLE_TIMES}, "no field 'YFP'"),
        ({"time": SAMPLE_TIMES[1:], "YFP": cells}, "cells × times"),
        ({"time": 60 * SAMPLE_TIMES, "YFP": cells}, "in minutes"),
    ):
        savemat(path, fields)
        with pytest.raises(ChemrxError, match=words):
            load_data(config, None)
    path.write_text("a link that was never downloaded")
    with pytest.raises(ChemrxError, match="not a readable MATLAB file"):
        load_data(config, None)


def test_too_little_data_is_refused(tmp_path):
    (tmp_path / "data.csv").write_text(CLEAN)
    with pytest.raises(ChemrxError, match="too few for 7 free parameters"):
        load_data(load_config(None, {"fit.data": str(tmp_path / "data.csv")}), None)


def test_the_stand_in_is_seeded_and_has_the_stated_noise():
    def values(**overrides):
        (data,) = load_data(load_config(None, overrides), ["hxk1"])
        assert (data.promoter, data.source, len(data.value)) == ("HXK1", "simulated", 1920)
        return data.value

    clean, first = values(**{"fit.noise": 0}), values()
    np.testing.assert_array_equal(first, values())
    assert not np.any(first == values(seed=2))
    # Four standard errors of a sample's deviation: a correct program fails 1 time in 16,000.
    assert np.std(first - clean) == pytest.approx(0.02 * clean.max(), rel=4 / np.sqrt(2 * 1920))


def test_promoters_get_safe_and_distinct_folders():
    assert folder_names(["../a b", "A/b", "µ"]) == ["a_b", "A_b_", "promoter"]

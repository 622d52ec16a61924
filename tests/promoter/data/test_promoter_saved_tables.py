"""Tables as spreadsheets and instruments leave them: the clean result, or a message."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from chemrx.channel.measured import read_response
from chemrx.config import load_config
from chemrx.config.fit import FitConfig, InputConfig
from chemrx.errors import ChemrxError
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.data.inputs import load_profiles
from chemrx.promoter.data.measurements import read_measurements
from chemrx.promoter.model.profiles import msn2_profiles
from chemrx.promoter.published import SAMPLE_TIMES
from chemrx.support.tables import write_csv

PROFILES = msn2_profiles()
HEADER = "promoter,profile,time,value"
ROWS = [("A", 1, 0, 5), ("A", 1, 30, 950), ("A", 2, 30, 1200), ("B", 2, 90, 7)]


def rows_of(path, **settings):
    return [
        (data.promoter, int(data.profiles[profile].name), time, value)
        for data in read_measurements(path, PROFILES, FitConfig(**settings))
        for profile, time, value in zip(data.profile, data.time, data.value, strict=True)
    ]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def save(content):
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def text(top, rows=ROWS, per_minute=1):
    return "\n".join([top, *(f"{a},{b},{t * per_minute:g},{v}" for a, b, t, v in rows)])


def workbook(rows, header=HEADER):
    book = openpyxl.Workbook()
    for row in [header.split(","), *rows]:
        book.active.append(row)
    return book


def test_the_reported_tables(cases):
    with pytest.raises(ChemrxError, match="row 6: the ',' in the value '1,200' could mark"):
        rows_of(cases / "thousands_comma.csv")
    values = [row[3] for row in rows_of(cases / "units_row.csv")]
    assert (len(values), values[4]) == (12, 1200)


@pytest.mark.parametrize("separator", ";\t| ")
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("time", ["5", "2{}5"])
def test_a_thousand_after_950_is_not_read_as_a_fraction(saved, separator, mark, time):
    lines = [
        HEADER.split(","),
        ["A", "1", time.format(mark), "950"],
        ["A", "1", "9", f"1{mark}200"],
    ]
    with pytest.raises(ChemrxError, match=f"row 3: .*'1{mark}200' could mark decimals or thou"):
        rows_of(saved("\n".join(map(separator.join, lines))))


def test_other_cells_can_settle_the_mark(saved, caplog):
    def values(*cells, separator=";"):
        lines = [HEADER, *(f"A,1,{time},{{}}" for time in range(len(cells)))]
        table = "\n".join(lines).replace(",", separator).format(*cells)
        return [row[3] for row in rows_of(saved(table))]

    assert values("0,950", "1,200") == values("0.95", "1.200") == [0.95, 1.2]
    assert values("1,200", "1,200.5") == values("1.200", "1.200,5") == [1200, 1200.5]
    assert values("950", "1.200", separator=",") == [950, 1.2]
    assert not caplog.text
    assert values("9.500", "1.200", separator="\t") == [9.5, 1.2]
    assert "read as marking decimals" in caplog.text
    with pytest.raises(ChemrxError, match=r"'1.200' could mark"):
        rows_of(saved(workbook([ROWS[1], ("A", 1, 40, "1.200")])))


def test_a_comma_that_spills_into_an_empty_column_is_named(saved):
    with pytest.raises(ChemrxError, match=r"row 3: .*'1,200' may be one number"):
        rows_of(saved(f"{HEADER},note\nA,1,0,950,\nA,1,5,1,200,\n"))


@pytest.mark.parametrize(
    "top, per_minute",
    [
        (f"{HEADER}\n,,min,AU", 1),
        (f"{HEADER}\n-,-,[Hours],(a.u.)", 1 / 60),
        (f"{HEADER}\nname,id,sec,", 60),
        (f"{HEADER}\n\n,,,AU", 1),
        (f"{HEADER}\n# ,,ms,", 60_000),
        (f",,s,AU\n{HEADER}", 60),
        ("promoter,profile,Time (h),Value [AU]", 1 / 60),
        ("promoter,profile,time_s,value\n,,seconds,", 60),
        ("promoter,profile,time in hours,value", 1 / 60),
        ("Times in hours\npromoter,profile,time/h,value", 1 / 60),
    ],
)
def test_stated_units_are_honoured(saved, top, per_minute):
    assert rows_of(saved(text(top, per_minute=per_minute))) == ROWS


def test_units_hold_under_any_heading_in_each_part_and_for_inputs(saved):
    for heading, per_minute in {"t (s after salt)": 60, "Hours": 1 / 60, "t (elapsed)": 1}.items():
        table = text(f"promoter,profile,{heading},value", per_minute=per_minute)
        assert rows_of(saved(table), columns={"time": heading}) == ROWS
    joined = text(f"{HEADER}\n,,s,", ROWS[:2], 60) + "\n" + text(HEADER, ROWS[2:])
    assert rows_of(saved(joined)) == ROWS
    (profile,) = load_profiles(InputConfig(table=saved("profile,time,value\n,h,nM\na,0,0\na,1,6")))
    assert profile(30) == 3


@pytest.mark.parametrize(
    "top, words",
    [
        (f"{HEADER}\n,,frames,AU", "row 2: 'frames' is no unit of the time"),
        ("promoter,profile,time (frame),value", "row 1: 'frame' is no unit of the time"),
        ("promoter,profile,time_min,value\n,,h,", "in 'h' here, but in 'min' above"),
        (f"# time in hours\n{HEADER}", "row 1: this note speaks of hours"),
        (f"{HEADER},unit\nB,1,2,3,h", "row 2: the column 'unit' says h"),
        (f"{HEADER},SEM (%)\nB,1,2,3,5", "the error is in '%', and the value is not"),
        (f"{HEADER}\nA,1,soon,high", "row 2: the time 'soon' is not a number"),
    ],
)
def test_units_that_cannot_be_honoured_are_refused(saved, top, words):
    with pytest.raises(ChemrxError, match=words):
        rows_of(saved(text(top)))


@pytest.mark.parametrize(
    "table",
    [
        "time,fraction\nms,%\n500,0.5\n2000,40",
        "time,fraction\n# ms, %\n500,0.5\n2000,40",
        "time,fraction\ns,1\n0.5,0.005\n2,0.4",
        "time,fraction\n,%\n0.5,0.5\n2,40",
        "Time (µs);Fraction (%)\n500000;0,5\n2000000;40",
        "time_ms,fraction %\n500,0.5\n2000,40",
        "time,% fraction\n0.5,0.5\n2,40",
        "time,fraction\n0.5,0.5%\n2,40 %",
    ],
)
def test_a_response_is_converted_to_seconds_and_shares(saved, table):
    assert [list(part) for part in read_response(saved(table))] == [[0, 0.5, 2], [0, 0.005, 0.4]]


@pytest.mark.parametrize("units", ["ms,molecules", "frames,%", "m,"])
def test_a_response_in_unknown_units_is_refused(saved, units):
    with pytest.raises(ChemrxError, match=r"row 2: '.*' is no unit of the"):
        read_response(saved(f"time,fraction\n{units}\n1,0.5"))


def test_a_workbooks_percentage_is_a_share_already(saved):
    book = workbook([("ms", "%"), (500, 0.25), (900, 40)], "time,fraction")
    book.active["B3"].number_format = "0%"
    assert list(read_response(saved(book))[1]) == [0, 0.25, 0.4]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_left_out_and_named(saved, caplog, state):
    book = workbook(ROWS)
    old = book.copy_worksheet(book.active)
    old.title, old.sheet_state, old["A2"] = "Old", state, "C"
    assert rows_of(saved(book)) == ROWS
    assert "hidden sheets are left out: 'Old'" in caplog.text
    book.active["C1"] = "notes"
    with pytest.raises(ChemrxError, match="only hidden sheets have the header"):
        rows_of(saved(book))


def test_hidden_rows_are_read_and_named(saved, caplog):
    book = workbook(ROWS)
    book.active.row_dimensions[3].hidden = True
    assert rows_of(saved(book)) == ROWS
    assert "row 3: hidden rows are read" in caplog.text


def test_merged_cells_share_names_and_times_but_not_values(saved, caplog):
    book = workbook([(None, None, "min", "AU"), *ROWS, ("B", 2, 95, 8)])
    for cells in ("A1:A2", "B1:B2", "A3:A5", "B3:B4", "B5:B7", "C4:C5", "D6:D7"):
        book.active.merge_cells(cells)
    assert rows_of(saved(book)) == ROWS
    assert not caplog.text


def test_merged_cells_that_were_saved_as_text(saved, caplog):
    assert rows_of(saved(f"{HEADER}\nA,1,0,5\n,,30,950\n,2,30,1200\nB,,90,7")) == ROWS
    assert "row 3: the promoter is blank" in caplog.text
    with pytest.raises(ChemrxError, match="row 2: the promoter is missing"):
        rows_of(saved(f"{HEADER}\n,1,0,5\nA,1,30,950"))


@pytest.mark.parametrize(
    "name", [datetime.date(2024, 10, 4), "4-Oct", "Sep-02", "01. Mrz", "10/4/2024", "2024-10-04"]
)
def test_a_promoter_that_became_a_date_is_refused(saved, name):
    with pytest.raises(ChemrxError, match=r"row 6: the promoter '.*' is a date"):
        rows_of(saved(workbook([*ROWS, (name, 1, 0, 1)])))


@pytest.mark.parametrize(
    "name, encoding, words",
    [
        ("45569", "utf-8", "turned into a date or a number"),
        ("2.31E+19", "utf-8", "turned into a date or a number"),
        ("MFα1", "cp1253", "'MFá1' is a guess: the file is not Unicode"),
        ("MFÎ±1", "utf-8", "looks like 'MFα1' in the wrong encoding"),
        ("MF?1", "utf-8", "lost characters"),
        ("MF\ufffd1", "utf-16", "lost characters"),
    ],
)
def test_a_name_that_may_be_spoilt_gets_a_warning(saved, caplog, name, encoding, words):
    rows_of(saved(text(HEADER, [*ROWS, (name, 1, 0, 1)]).encode(encoding)))
    assert "row 6: the promoter" in caplog.text and words in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_sound_names_get_no_warning(saved, caplog, encoding):
    names = ["OCT4", "Oct-4", "SEPT2", "MARCH1", "MFα1", "Größe", "14-3-3", "启动子"]
    found = rows_of(saved(text(HEADER, [(name, 1, 0, 1) for name in names]).encode(encoding)))
    assert {row[0] for row in found} == set(names) and not caplog.text


@given(st.from_regex(r"[-=+@][A-Z(][A-Z0-9$(),;'\"]{0,8}", fullmatch=True))
def test_a_name_comes_back_from_a_table_that_chemrx_wrote(saved, name):
    rows = [(name, 1, 0, 1.234)]
    write_csv(path := saved(""), pd.DataFrame(rows, columns=HEADER.split(",")))
    assert rows_of(path) == rows


def test_a_promoter_of_a_mat_file_may_hold_underscores(tmp_path, caplog):
    stems = ["pSIP18_mut6_DM_10min_100nM", "pSIP18_mut6_FM_2_5min_690nM", "sip18_DM_10min_100nM"]
    for stem in (*stems, "SIP18_DM_10min_100nM_2"):
        savemat(tmp_path / f"{stem}_size.mat", {"time": SAMPLE_TIMES, "YFP": np.ones((2, 64))})
    found = load_data(load_config(None, {"fit.data": str(tmp_path)}), None)
    conditions = {data.promoter: [p.condition for p in data.profiles] for data in found}
    assert conditions == {
        "SIP18": ["DM_10min_100nM"],
        "pSIP18_mut6": ["DM_10min_100nM", "FM_2_5min_690nM"],
    }
    assert "100nM_2_size.mat is left out" in caplog.text

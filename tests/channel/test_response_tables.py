"""Response tables as programs write them: with rounding residue, or with formulas."""

import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chemrx
from chemrx.channel.measured import read_response


def table(folder, shares, times=None):
    rows = zip(times or range(1, len(shares) + 1), shares, strict=True)
    lines = "".join(f"{time!r},{float(share)!r}\n" for time, share in rows)
    (folder / "r.csv").write_text(f"time,fraction\n{lines}")
    return folder / "r.csv"


def test_a_sum_that_is_rounded_past_one_absorbs_every_molecule(cases, caplog):
    means = chemrx.channel_means(chemrx.load_config(cases / "links/rounded_response.yaml"))
    assert means["mean"].iloc[-1] == pytest.approx(100) and not caplog.text


@given(st.integers(0, 2**32), st.sampled_from([1, 0.4, 1e-9]), st.sampled_from([1e-16, 1e-7]))
def test_residue_changes_nothing_but_the_last_digits(tmp_path_factory, seed, top, size):
    exact = top * np.array([0, 0, 0, 0.25, 0.25, 0.25, 0.5, 1, 1, 1])
    noisy = exact + top * size * np.random.default_rng(seed).uniform(-3, 3, exact.size)
    times = [0.3 - 3 * 0.1, *range(1, 10)]
    read, shares = read_response(table(tmp_path_factory.mktemp("t"), noisy, times))
    assert read.tolist() == list(range(10)) and shares == pytest.approx(exact, abs=4 * size * top)
    assert shares[0] == 0 and (np.diff(shares) >= 0).all() and shares[-1] <= 1


@pytest.mark.parametrize(
    "shares, words",
    [
        ([0.5, 1.00001], "1.00001 is not"),
        ([-0.001, 0.5], "-0.001 is not"),
        ([0.500004, 0.5], "from 0.500004 to 0.5"),
        ([2e-9, 1e-9, 3e-9], "falls"),
        (0.5 - 5e-7 * np.arange(100), "falls"),
    ],
)
def test_more_than_residue_is_refused_with_the_digits_that_show_it(tmp_path, shares, words):
    with pytest.raises(chemrx.ChemrxError, match=words):
        read_response(table(tmp_path, shares))


def test_a_row_with_no_fraction_is_named(tmp_path, caplog):
    assert read_response(table(tmp_path, [0.1, np.nan, 0.3]))[0].tolist() == [0, 1, 3]
    assert "row 3: rows with no fraction are left out: 1" in caplog.text


def workbook(folder, results, pending):
    """The first two fractions are formulas with these stored results, as XlsxWriter has them."""
    book = openpyxl.Workbook()
    for row in (["time", "fraction"], [1, 77], [2, 78], [3, 0.5]):
        book.active.append(row)
    book.calculation.fullCalcOnLoad = pending is True or None
    book.calculation.calcOnSave = pending != "manual"
    book.save(folder / "plain.xlsx")
    with (
        zipfile.ZipFile(folder / "plain.xlsx") as old,
        zipfile.ZipFile(folder / "r.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            for mark, result in zip((77, 78), results, strict=True):
                text = text.replace(f"<v>{mark}</v>", f"<f>B4/2</f><v>{result}</v>")
            new.writestr(name, text)
    return folder / "r.xlsx"


@pytest.mark.parametrize(
    "results, pending", [((0, 0), True), ((0, 1), "manual"), (("", ""), False)]
)
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, results, pending):
    with pytest.raises(chemrx.ChemrxError, match=r"row 2: the fraction '=B4/2' .* never calc"):
        read_response(workbook(tmp_path, results, pending))


@pytest.mark.parametrize(
    "results, pending, doubted",
    [((0, 0.25), False, False), ((0.25, 0.25), True, False), ((0, 0), False, True)],
)
def test_stored_results_are_read(tmp_path, caplog, results, pending, doubted):
    assert read_response(workbook(tmp_path, results, pending))[1].tolist() == [0, *results, 0.5]
    assert ("as if never calculated" in caplog.text) == doubted

import numpy as np
import openpyxl
import pytest

from chemrx import ChemrxError
from chemrx.support import series
from chemrx.support.series import read_series

TIMES = 86_399 + np.arange(40) / 8
VALUES = np.round(np.random.default_rng(1).uniform(10, 99, 40), 2)


def rows(form, mark="."):
    lines = (
        form.format(s=t - TIMES[0], ms=round(1000 * (t - TIMES[0])), v=v, clock=clock(t))
        for t, v in zip(TIMES, VALUES, strict=True)
    )
    return [line.replace(".", mark) for line in lines]


def clock(time):
    return f"{time // 3600 % 24:02.0f}:{time // 60 % 60:02.0f}:{time % 60:06.3f}"


PLAIN = rows("{s},{v}")
FILES = {
    "no header, and a last word": ([*rows("{ms}\t{v}"), "END"], {"unit": "ms"}),
    "several headers": (["Logger 3", "", "Time;Cond", "[ms];[mS]", *rows("{ms};{v}", ",")], {}),
    "a header again": (["t,y", *PLAIN[:9], "t,y", "", *PLAIN[9:]], {}),
    "spaces": (["# times in ms", *rows("  {ms}   {v}")], {}),
    "named columns": (["n,Cond,Time (ms)", *rows("7,{v},{ms}")], {"time": "time", "value": "cond"}),
    "clock times past midnight": (rows("2026-03-01 {clock},{v}"), {}),
    "a serial monitor": (rows("{clock} -> {v}"), {"value": 3}),
    "quoted decimal commas": (rows('"{s}","{v}"', ","), {}),
    "the newest first": (PLAIN[::-1], {}),
    "garbled rows": ([*PLAIN[:9], "1.1,x7", "900,12", "ERR,1,2,3", '1.2,"4', *PLAIN[9:]], {}),
    "a half-written last row": ([*PLAIN, "5,1"], {}),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding, chunk", [("utf-8", 100), ("utf-16", 10**6)])
def test_a_loggers_file_gives_the_clean_result(name, encoding, chunk, tmp_path, monkeypatch):
    monkeypatch.setattr(series, "_CHUNK", chunk)
    (lines, options), file = FILES[name], tmp_path / "log.txt"
    file.write_bytes(("\r\n".join(lines) + "\r\n" * ("half" not in name)).encode(encoding))
    times, values, _ = read_series(file, **options)
    np.testing.assert_allclose(times, TIMES - TIMES[0], atol=1e-9)
    assert values.tolist() == VALUES.tolist()


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Run 1"], ["time (min)", "mV"], *zip(TIMES / 60, VALUES, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    times, values, name = read_series(tmp_path / "log.xlsx")
    np.testing.assert_allclose([times, values], [TIMES, VALUES])
    assert name == "mV"


def test_samples_that_share_a_coarse_time_are_spread_over_it(tmp_path):
    (file := tmp_path / "log.csv").write_text("".join(f"{i // 4},{i}\n" for i in range(12)))
    assert read_series(file).times.tolist() == (np.arange(12) / 4).tolist()


@pytest.mark.parametrize(
    "lines, options, words",
    [
        (PLAIN + PLAIN, {}, "goes back at row 41"),
        (["time (ms),y", *PLAIN], {"unit": "s"}, "in s and in ms"),
        (["n,time,y", *rows("{ms},{s},{v}")], {}, "headed 'time'"),
        (PLAIN, {"value": "salt"}, "no rows have"),
        (["0;950", "1;1,200", "2;970", "3;980"], {}, "1,200"),
        (rows("5,{v}"), {}, "do not advance"),
        ([""], {}, "no rows have"),
    ],
)
def test_an_ambiguous_file_is_refused(lines, options, words, tmp_path):
    (file := tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
    with pytest.raises(ChemrxError, match=words):
        read_series(file, **options)

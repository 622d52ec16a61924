import pytest
from hypothesis import given
from hypothesis import strategies as st

from chemrx.errors import ChemrxError
from chemrx.files import atomic_path, output_folder, read_text, write_new

LINES = st.lists(st.text("abc 5e-3µ—é#", max_size=12), max_size=4)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@given(LINES, st.sampled_from(ENCODINGS), st.sampled_from(["\n", "\r\n", "\r"]))
def test_text_reads_the_same_however_it_was_saved(tmp_path_factory, lines, encoding, newline):
    path, text = tmp_path_factory.mktemp("text") / "t", "\n".join(["first line", *lines])
    path.write_text(text, encoding=encoding, newline=newline)
    assert read_text(path, 10_000) == text


@pytest.mark.parametrize(
    "data, words",
    [
        (b"\x89PNG\0\0\0\0\0\0\0", "not a text file"),
        (b"k = 1500 \0// damaged", "not a text file"),
        (b"x" * 101, "limit of 100"),
    ],
)
def test_what_is_no_small_text_is_refused(tmp_path, data, words):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(ChemrxError, match=words):
        read_text(tmp_path / "t", 100)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "t.csv") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_new_file_replaces_nothing_and_follows_no_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")
    assert write_new(tmp_path / "a" / "t", b"1") and not write_new(tmp_path / "a" / "t", b"2")
    assert not write_new(tmp_path / "link", b"3")
    assert (tmp_path / "a" / "t").read_bytes() == b"1" and not (tmp_path / "elsewhere").exists()


def write(folder, text, expected=("t.csv",), force=False):
    with output_folder(folder, expected, force) as scratch:
        (scratch / "t.csv").write_text(text)


def test_only_our_own_unedited_results_are_replaced(tmp_path):
    write(tmp_path, "first")
    write(tmp_path, "second")
    assert (tmp_path / "t.csv").read_text() == "second"
    (tmp_path / "t.csv").write_text("edited")
    with pytest.raises(ChemrxError, match="--force"):
        write(tmp_path, "third")
    assert (tmp_path / "t.csv").read_text() == "edited"
    write(tmp_path, "fourth", force=True)
    assert (tmp_path / "t.csv").read_text() == "fourth"


def test_a_clash_found_after_the_work_loses_neither_file(tmp_path):
    (tmp_path / "t.csv").write_text("mine")
    with pytest.raises(ChemrxError, match="are kept in"):
        write(tmp_path, "new", expected=())
    assert sorted(path.read_text() for path in tmp_path.rglob("t.csv")) == ["mine", "new"]


def test_a_failed_command_leaves_no_partial_results(tmp_path):
    with pytest.raises(ChemrxError), output_folder(tmp_path, ["t.csv"]) as scratch:
        (scratch / "t.csv").write_text("half")
        raise ChemrxError("stop")
    assert not list(tmp_path.iterdir())

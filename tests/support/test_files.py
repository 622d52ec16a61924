import pytest
from hypothesis import given
from hypothesis import strategies as st

from chemrx.errors import ChemrxError
from chemrx.support.files import atomic_path, read_text, write_new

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

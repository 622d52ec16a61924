import errno
from pathlib import Path

import pytest

from chemrx.errors import ChemrxError
from chemrx.support.console import reporting
from chemrx.support.files import atomic_path
from chemrx.support.outputs import output_folder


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
        write(tmp_path, "new", expected=["other.csv"])
    assert sorted(path.read_text() for path in tmp_path.rglob("t.csv")) == ["mine", "new"]


def test_a_failed_command_leaves_no_partial_results(tmp_path):
    with pytest.raises(ChemrxError), output_folder(tmp_path, ["t.csv"]) as scratch:
        (scratch / "t.csv").write_text("half")
        raise ChemrxError("stop")
    assert not list(tmp_path.iterdir())


def test_another_commands_record_is_kept(tmp_path):
    write(tmp_path, "first", expected=["ber.csv", "t.csv"])
    with pytest.raises(ChemrxError, match=r"belongs with ber\.csv"):
        write(tmp_path, "second", expected=["stream.csv", "t.csv"])
    assert (tmp_path / "t.csv").read_text() == "first"


def test_pruning_removes_only_the_same_results_unedited_files(tmp_path):
    write(tmp_path, "another command's")
    with output_folder(tmp_path, ["main.xml"]) as scratch:
        for name in ("main.xml", "old.xml", "edited.xml"):
            (scratch / name).write_text("first")
    (tmp_path / "edited.xml").write_text("mine")
    with output_folder(tmp_path, ["main.xml"], prune=True) as scratch:
        (scratch / "main.xml").write_text("second")
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"main.xml", "edited.xml", "t.csv"}


@pytest.mark.parametrize("name", ["ber.csv", "figures/ber.png"])
def test_a_full_disk_names_the_file(tmp_path, capsys, name):
    out = tmp_path / "out"
    with (
        pytest.raises(SystemExit, match="2"),
        reporting(Path("/dev/full") if Path("/dev/full").exists() else None),
        output_folder(out, [name]) as folder,
        atomic_path(folder / name),
    ):
        raise OSError(errno.ENOSPC, "No space left on device")
    text = capsys.readouterr().err
    assert text.startswith(f"error: {out / name}: No space left") and text.count("\n") == 1
    assert not list(out.iterdir())

import errno
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from chemrx.errors import ChemrxError
from chemrx.support import scratch as scratches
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


RUN = """
import pathlib, sys
from chemrx.support.files import atomic_path
from chemrx.support.outputs import output_folder

out = pathlib.Path(sys.argv[1])
with output_folder(out, ["main.csv"]) as scratch, atomic_path(out / "a.csv") as temporary:
    for path in (scratch / "t.csv", temporary):
        path.write_text("theirs")
    print(flush=True)
    input()
"""


@pytest.fixture
def other_run(tmp_path):
    """A process that is halfway through writing a folder and a file."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", RUN, tmp_path], text=True, **pipes) as process:
        assert process.stdout.readline()
        yield process
        process.kill()


def test_only_what_a_killed_run_left_is_cleared(tmp_path, other_run):
    left = set(tmp_path.iterdir())
    write(tmp_path, "while it lives")
    assert len(left) == 2 and set(tmp_path.glob(".partial-*")) == left
    (folder,) = filter(Path.is_dir, left)
    mine = {tmp_path / name for name in (".partial-notes", f"{folder.name}.bak")}
    for path in mine:
        shutil.copytree(folder, path)
    link = tmp_path / f"{folder.name[:-12]}{'0' * 12}"
    link.symlink_to(tmp_path / ".partial-notes")
    other_run.kill()
    other_run.wait()
    write(tmp_path, "after it")
    assert set(tmp_path.glob(".partial-*")) == {*mine, link}
    assert all((path / "t.csv").read_text() == "theirs" for path in mine)


def test_results_that_were_kept_after_a_refusal_stay(tmp_path, other_run):
    (tmp_path / "t.csv").write_text("mine")
    said = other_run.communicate("\n")[1]
    write(tmp_path, "later", force=True)
    kept = Path(said.rpartition("are kept in ")[2].strip().removesuffix("."))
    assert (kept / "t.csv").read_text() == "theirs"


def test_another_machines_run_is_named_and_left(tmp_path, other_run, monkeypatch, caplog):
    other_run.kill()
    other_run.wait()
    left = set(tmp_path.iterdir())
    monkeypatch.setattr(scratches, "_machine", lambda: "0" * 12)
    with caplog.at_level("INFO", "chemrx"):
        write(tmp_path, "here")
    assert all(path.exists() and path.name in caplog.text for path in left)

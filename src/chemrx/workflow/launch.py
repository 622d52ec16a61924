"""Start the shipped workflow from any folder."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import platformdirs

from chemrx.errors import ChemrxError
from chemrx.support.resources import bundle
from chemrx.support.scratch import scratch_folder
from chemrx.workflow.outcome import REFUSED, STARTED, VARIABLE


def snakemake_arguments(typed: Sequence[str]) -> list[str]:
    """What the user typed, with the Snakefile and the shipped profiles."""
    words = [
        part
        for word in typed
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for index in range(1, len(words)):
        if words[index - 1] == "--profile" and words[index] != "none":
            words[index] = str(_profile(words[index]))
    # This flag takes exactly one value, so that it cannot swallow a target.
    return ["--snakefile", str(bundle() / "Snakefile"), *words]


def _profile(name: str) -> Path:
    """The user's own profile of that name, wherever Snakemake would find it, or the shipped one."""
    homes = [platformdirs.user_config_dir("snakemake"), platformdirs.site_config_dir("snakemake")]
    folders = [Path(), Path("profiles"), *map(Path, homes), bundle() / "profiles", bundle()]
    for folder in folders:
        if (folder / name).is_file() or any((folder / name).glob("*.yaml")):
            return folder / name
    shipped = ", ".join(sorted({p.name for p in (bundle() / "profiles").iterdir()} - {"default"}))
    raise ChemrxError(f"--profile {name}: there is no such profile. chemrx ships: {shipped}.")


def launch(typed: Sequence[str]) -> int:
    """Run Snakemake. The status is 2 for bad input, 130 after Ctrl-C, and otherwise its own.

    If this process is killed, Snakemake notices, stops its jobs and unlocks the folder.
    """
    runner = [sys.executable, "-P", "-m", "chemrx.workflow.runner", str(os.getpid())]
    command = [*runner, *snakemake_arguments(typed)]
    interrupted = False
    with ExitStack() as stack:
        notes = scratch_folder(Path(tempfile.gettempdir()))
        stack.callback(shutil.rmtree, notes, ignore_errors=True)
        process = subprocess.Popen(command, env=os.environ | {VARIABLE: str(notes)})
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:
                # Snakemake gets Ctrl-C too, and needs a moment to stop its jobs and unlock.
                interrupted = True
        refused = Path(notes, REFUSED).exists() or not Path(notes, STARTED).exists()
    if interrupted:
        return 130
    if process.returncode < 0:
        return 128 - process.returncode
    return 2 if process.returncode and refused else process.returncode

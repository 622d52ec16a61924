"""Start the shipped workflow from any folder."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from chemrx.errors import ChemrxError
from chemrx.support.resources import bundle
from chemrx.workflow.outcome import REFUSED, STARTED, VARIABLE

_CORES_FLAG = re.compile(r"-[a-z]?[cj](\d*|all|unlimited)|--(cores|jobs)(=.*)?")
_CORES_KEY = re.compile(r"^(cores|jobs)\s*:", re.M)


def snakemake_arguments(typed: Sequence[str]) -> list[str]:
    """What the user typed, with the Snakefile, the shipped profiles and a default for the cores."""
    words = [
        part
        for word in typed
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    limited = any(_CORES_FLAG.fullmatch(word) for word in words)
    for index in range(1, len(words)):
        if words[index - 1] == "--profile":
            profile = _profile(words[index])
            files = [profile] if profile.is_file() else profile.glob("*.yaml")
            limited |= any(_CORES_KEY.search(file.read_text(errors="replace")) for file in files)
            words[index] = str(profile)
    # The last flag takes exactly one value, so that it cannot swallow a target.
    cores = [] if limited else ["--cores", "all"]
    return [*cores, "--snakefile", str(bundle() / "Snakefile"), *words]


def _profile(name: str) -> Path:
    """The user's own profile of that name, wherever Snakemake would find it, or the shipped one."""
    homes = [platformdirs.user_config_dir("snakemake"), platformdirs.site_config_dir("snakemake")]
    folders = [Path(), Path("profiles"), *map(Path, homes), bundle() / "profiles", bundle()]
    for folder in folders:
        if (folder / name).is_file() or any((folder / name).glob("*.yaml")):
            return folder / name
    shipped = ", ".join(sorted(path.name for path in (bundle() / "profiles").iterdir()))
    raise ChemrxError(f"--profile {name}: there is no such profile. chemrx ships: {shipped}.")


def launch(typed: Sequence[str]) -> int:
    """Run Snakemake. The status is 2 for bad input, 130 after Ctrl-C, and otherwise its own."""
    command = [sys.executable, "-P", "-m", "snakemake", *snakemake_arguments(typed)]
    interrupted = False
    with tempfile.TemporaryDirectory(prefix="chemrx-") as notes:
        process = subprocess.Popen(command, env=os.environ | {VARIABLE: notes})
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

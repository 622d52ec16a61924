"""A script's side of a job."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chemrx.config import Config
from chemrx.errors import log
from chemrx.support.console import reporting
from chemrx.support.lifetime import end_with, is_ancestor

# In the environment: the id of the Snakemake process that starts the jobs of this machine.
OWNER = "CHEMRX_JOB_OWNER"


@dataclass(frozen=True)
class Job:
    """What a rule hands to its script. `config` holds only the keys that the rule declares."""

    config: Config
    wildcards: dict[str, str]
    inputs: dict[str, list[Path]]
    outputs: dict[str, list[Path]]
    threads: int

    def input(self, name: str) -> Path:
        """The one input file under a name."""
        (path,) = self.inputs[name]
        return path

    def output(self, name: str) -> Path:
        """The one output file under a name."""
        (path,) = self.outputs[name]
        return path


@contextmanager
def running() -> Iterator[Job]:
    """Read the command line that `Project.script` builds, and log to the rule's log file."""
    code, log_file, settings_file, job_file = sys.argv[1:]
    if is_ancestor(owner := int(os.environ.get(OWNER, 0))):
        end_with(owner)
    settings, job = _read(settings_file), _read(job_file)
    with reporting(Path(log_file)):
        log.info("%s, code %s", Path(sys.argv[0]).name, code)
        values = _read(job["config"])
        for key in settings["keys"]:
            *parents, last = key.split(".")
            source, target = settings["values"], values
            for parent in parents:
                source, target = source[parent], target[parent]
            target[last] = source[last]
        yield Job(
            config=Config.from_values(values, Path(job["folder"])).only(settings["keys"]),
            wildcards=job["wildcards"],
            inputs={name: list(map(Path, files)) for name, files in job["input"].items()},
            outputs={name: list(map(Path, files)) for name, files in job["output"].items()},
            threads=job["threads"],
        )


def _read(file: str) -> Any:
    return json.loads(Path(file).read_bytes())

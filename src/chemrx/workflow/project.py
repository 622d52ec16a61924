"""The Snakefile's side of a job: load the config, and build each rule's command."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from chemrx.config import Config
from chemrx.config.loading import Settings, read_settings
from chemrx.errors import Finding, InvalidInput, enforce, log
from chemrx.support.files import file_digest, write_text
from chemrx.support.outputs import last_written
from chemrx.support.resources import PACKAGE, bundle
from chemrx.workflow.code import code_digest
from chemrx.workflow.job import OWNER
from chemrx.workflow.outcome import REFUSED, STARTED, note_outcome

_STARTER = PACKAGE / "workflow" / "starter"
# The parts of a config that a rule file depends on. Every other one needs the link of `ber`.
_PARTS = {
    "fit": ["fit"],
    "sweep": ["sweep"],
    "rare": ["rare"],
    "design": ["design"],
    "export": ["ber", "export"],
    "decode": [],
    "report": [],
    "textbook": [],
}


class Project:
    """One study folder.

    Rules call scripts through `shell:`, because Snakemake's `script:` breaks on paths with spaces.
    """

    def __init__(self, workflow: Any) -> None:
        files = [Path(file) for file in workflow.config_settings.configfiles]
        if not files and Path("config.yaml").is_file():
            files = [Path("config.yaml")]
        self._workflow = workflow
        self._settings = read_settings(files, workflow.config_settings.config)
        try:
            self.config = self._settings.config()
        except InvalidInput:
            enforce(_findings(self._settings, ["ber"]))
            raise
        self._config_file = _stored(self.config.resolved())
        self._logs: list[Path] = []
        self._earlier: dict[Path, int] = {}
        conda = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
        self._python = "python" if conda else sys.executable
        os.environ[OWNER] = str(os.getpid())

    def check(self) -> None:
        """For `onstart`: the checks of `chemrx check`, for the parts that are about to run."""
        jobs = list(self._workflow.dag.needrun_jobs())
        stages = {Path(job.rule.snakefile).stem for job in jobs} - {"Snakefile"}
        parts = {part for stage in stages for part in _PARTS.get(stage, ["ber"])}
        enforce(_findings(self._settings, parts))
        self._logs = [Path(file) for job in jobs for file in job.log]
        self._earlier = {file: file.stat().st_mtime_ns for file in self._logs if file.exists()}
        note_outcome(STARTED)

    def repeat_errors(self) -> None:
        """For `onerror`: what the failed jobs said, which Snakemake's own report has buried."""
        for file in self._logs:
            if file.is_file() and file.stat().st_mtime_ns != self._earlier.get(file):
                for line in file.read_text(encoding="utf-8", errors="replace").splitlines():
                    if line.startswith("error: "):
                        log.error("%s", line.removeprefix("error: "))
                        note_outcome(REFUSED)

    def threads(self, most: int) -> int:
        """For a long job's `threads`. Under the default target it leaves a core to the others."""
        cores = self._workflow.resource_settings.cores
        if cores and not self._workflow.dag_settings.targets:
            return max(1, min(most, cores - 1))
        return most

    def settings(self, *keys: str, config: Config | None = None) -> str:
        """For `params.settings`: the part of the config that a job may read, and reruns on."""
        visible = (config or self.config).only(keys).resolved()
        return _stored({"keys": keys, "values": visible})

    def fingerprint(self, folder: str, files: Iterable[Path] = ()) -> str:
        """For `input.fingerprint`: a file that changes when Snakemake's own records would mislead.

        They miss a source that is replaced by an older file, and a command that writes into the
        rule's `folder`. Where they are lost, so is this file, and the new one outdates the results.
        """
        digests = [file_digest(file) for file in files if Path(file).is_file()]
        return _stored([folder, last_written(Path(folder)), digests])

    def job(self, wildcards: Any, input: Any, output: Any, threads: int) -> str:
        """For `params.job`. Snakemake reruns nothing when a parameter made from files changes."""
        return _stored(
            {
                "config": self._config_file,
                "folder": str(self.config.folder),
                "wildcards": dict(wildcards.items()),
                "input": _named(input),
                "output": _named(output),
                "threads": threads,
            }
        )

    def script(self, name: str) -> list[str]:
        """For `params.script`. It holds a hash of the code, so an edit reruns the rule."""
        script = bundle() / "scripts" / f"{name}.py"
        return [self._python, str(_STARTER), str(script), code_digest(script)]


def _stored(values: Any) -> str:
    """A file of JSON that is named for its content, so that its name changes when that does.

    On a command line, the text would bury a job's error, and could pass the limit of an argument.
    """
    text = json.dumps(values)
    path = Path(".snakemake", "chemrx", f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json")
    if not path.exists():
        write_text(path, text)
    return path.as_posix()


def _findings(settings: Settings, parts: Iterable[str]) -> list[Finding]:
    # The checks import most of the package, which a dry run or a cluster job has no use for.
    from chemrx.check.study import settings_findings

    return settings_findings(settings, parts)


def _named(files: Any) -> Mapping[str, list[str]]:
    return {
        name: [str(value)] if isinstance(value, str | Path) else list(map(str, value))
        for name, value in files.items()
    }

"""The Snakefile's side of a job: load the config, and build each rule's command."""

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chemrx.config import Config, load_config
from chemrx.resources import bundle
from chemrx.workflow.code import code_digest


class Project:
    """One study folder.

    Rules call scripts through `shell:`, because Snakemake's `script:` breaks on paths with spaces.
    """

    def __init__(self, workflow: Any) -> None:
        files = [Path(file) for file in workflow.config_settings.configfiles]
        if not files and Path("config.yaml").is_file():
            files = [Path("config.yaml")]
        self.config = load_config(files, workflow.config_settings.config)
        conda = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
        self._python = "python" if conda else sys.executable

    def settings(self, *keys: str, config: Config | None = None) -> str:
        """For `params.settings`: the part of the config that a job may read, and reruns on."""
        visible = (config or self.config).only(keys).resolved()
        return json.dumps({"keys": keys, "values": visible}, sort_keys=True)

    def job(self, wildcards: Any, input: Any, output: Any, threads: int) -> str:
        """For `params.job`. Snakemake reruns nothing when a parameter made from files changes."""
        return json.dumps(
            {
                "config": self.config.resolved(),
                "folder": str(self.config.folder),
                "wildcards": dict(wildcards.items()),
                "input": _named(input),
                "output": _named(output),
                "threads": threads,
            }
        )

    def script(self, name: str) -> str:
        """For `shell:`. The command holds a hash of the code, so an edit reruns the rule."""
        script = bundle() / "scripts" / f"{name}.py"
        # -P keeps scripts/ off the import path, where its names could shadow a library's.
        command = shlex.join([self._python, "-P", str(script), code_digest(script)])
        literal = command.replace("{", "{{").replace("}", "}}")
        return literal + " {log:q} {params.settings:q} {params.job:q}"


def _named(files: Any) -> Mapping[str, list[str]]:
    return {
        name: [str(value)] if isinstance(value, str | Path) else list(map(str, value))
        for name, value in files.items()
    }

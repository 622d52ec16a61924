"""Put the workflow inside the wheel, where `chemrx.support.resources.bundle` looks for it."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = (
    *("Snakefile", "config.yaml"),
    *("examples", "models", "profiles", "scripts", "workflow"),
)


class Bundle(BuildHookInterface):
    """An editable install gets no copy, since it runs the checkout's own files."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            build_data["force_include"] |= {name: f"chemrx/_bundle/{name}" for name in BUNDLED}

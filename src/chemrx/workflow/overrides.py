"""Let `snakemake --config` take the keys of `chemrx --set`, such as `ber.runs=70`.

Snakemake stops at a dotted or one-letter key before it reads the Snakefile. The default profile is
the only part of a workflow that it reads earlier, so that is where `accept_dotted_keys` is called.
"""

import json
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from chemrx.config.loading import load_config, parse_value
from chemrx.config.root import Config
from chemrx.config.validation import merged
from chemrx.errors import ChemrxError
from chemrx.support.console import reporting


def nested(entry: str) -> str:
    """`ber.runs=70` as `ber={"runs": "70"}`. A key that is in no section is refused by name."""
    key, equals, text = entry.partition("=")
    if not equals:
        raise ChemrxError(f"--config {entry}: write it as KEY=VALUE, such as ber.runs=500.")
    if re.fullmatch(r"[a-zA-Z_]\w+", key):
        return entry
    ((section, value),) = merged({}, {key.strip(): parse_value(text, f"--config {key}")}).items()
    if section not in Config.model_fields:
        load_config(None, {section: value})
    return f"{section}={json.dumps(value, ensure_ascii=False)}"


@cache
def accept_dotted_keys() -> None:
    """Put `nested` in front of Snakemake's reading of `--config`."""
    import snakemake.cli

    parse: Callable[[Any], Any] = snakemake.cli.parse_config

    def parse_nested(entries: list[str] | None) -> Any:
        if entries:
            # In place, since Snakemake hands this list on to the jobs of a cluster.
            with reporting():
                entries[:] = map(nested, entries)
        return parse(entries)

    snakemake.cli.parse_config = parse_nested

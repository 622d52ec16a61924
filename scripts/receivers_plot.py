"""Draw the four studies, and gather their provenance."""

import json
from pathlib import Path

import pandas as pd

from chemrx.plots.receivers import plot_elementary, plot_symbols, plot_tuned
from chemrx.plots.stream import plot_stream
from chemrx.support.provenance import write_provenance
from chemrx.workflow.job import running

with running() as job:
    tables = {path.stem: pd.read_csv(path) for path in job.inputs["tables"]}
    figures: dict[str, list[Path]] = {}
    for path in job.outputs["figures"]:
        figures.setdefault(path.stem, []).append(path)
    plot_tuned(figures["tuned"], tables["tuned"], tables["tuned_estimate"], tables["tuned_filters"])
    plot_symbols(
        figures["symbols"], tables["symbols"], tables["symbols_gray"], tables["symbols_confusion"]
    )
    plot_stream(figures["streams"], tables["streams"])
    plot_elementary(figures["elementary"], tables["elementary"], tables["elementary_response"])
    digests = {
        f"{path.stem}/{label}": digest
        for path in job.inputs["records"]
        for label, digest in json.loads(path.read_text(encoding="utf-8"))["model_sha256"].items()
    }
    write_provenance(job.output("provenance"), job.config.resolved(), digests)

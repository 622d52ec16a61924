"""The one-page report of a design."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.report.page import embedded, templates
from chemrx.support.files import write_text


def rate_text(row: Any) -> str:
    """An error rate with its interval, and how it was found."""
    interval = f"[{row.ber_low:.2g}, {row.ber_high:.2g}]"
    if row.method.startswith("bounded"):
        return f"under {row.ber_high:.2g}, by rare sampling"
    if row.method != "counted":
        return f"{row.ber:.2g} {interval}, by {row.method}"
    if not row.errors:
        return f"no error in {row.runs:,.0f} runs {interval}"
    errors = f"{row.errors:,.0f} errors" if row.errors > 1 else "one error"
    return f"{row.ber:.2g} {interval}, from {errors} in {row.runs:,.0f} runs"


def write_design_report(
    path: Path, figures: Mapping[str, Path], tables: Mapping[str, pd.DataFrame], **facts: Any
) -> None:
    """Fill `design.html`, which names the `facts` that it needs."""

    def estimate(rate: float, errors: float) -> str:
        if math.isnan(rate):
            return "cannot run" if facts["rule"].sensitivities else "not run"
        if rate <= facts["floor"]:
            return f"< {rate:.0e}"
        return f"{rate:.2g}" if errors >= facts["enough_errors"] else f"~{rate:.1g}"

    environment = templates()
    environment.filters |= {"rate": rate_text, "estimate": estimate}
    environment.tests["number_given"] = lambda value: not math.isnan(value)
    rows = {name: list(table.itertuples()) for name, table in tables.items()}
    images = {name: embedded(file) for name, file in figures.items()}
    write_text(path, environment.get_template("design.html").render(images=images, **rows, **facts))

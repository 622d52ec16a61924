"""The one-page report of a design."""

import math
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from chemrx.report.page import embedded, templates
from chemrx.support.files import write_text


def rate_text(row: Any) -> str:
    """An error rate with its interval, and how it was found."""
    interval = f"[{row.ber_low:.2g}, {row.ber_high:.2g}]"
    if row.method == "estimated":
        return f"about {row.ber:.1g} or less" if row.ber <= 1e-15 else f"about {row.ber:.1g}"
    if row.method.startswith("bounded"):
        return f"under {row.ber_high:.2g}, by rare sampling"
    if row.method != "counted":
        return f"{row.ber:.2g} {interval}, by {row.method}"
    if not row.errors:
        return f"no error in {row.runs:,.0f} runs {interval}"
    errors = f"{row.errors:,.0f} errors" if row.errors > 1 else "one error"
    return f"{row.ber:.2g} {interval}, from {errors} in {row.runs:,.0f} runs"


def limit_text(limit: Any, own: Any) -> str:
    """A limit, with the circuit's ratio to it."""
    if math.isnan(limit.ber):
        return f"not known. {limit.note}"
    if not limit.ber and limit.method == "closed form":
        return "under 1e-300, closed form."
    interval = f" [{limit.ber_low:.2g}, {limit.ber_high:.2g}]" * (limit.ber_low < limit.ber_high)
    ratio = (
        f" The circuit errs {own.ber / limit.ber:.2g} times as often."
        if own.ber and limit.ber
        else ""
    )
    return f"{limit.ber:.3g}{interval}, {limit.method}.{ratio}"


def _off_text(row: Any, side: str) -> str:
    rate = SimpleNamespace(
        **{n: getattr(row, f"{n}_{side}") for n in ("ber", "ber_low", "ber_high")}
    )
    if math.isnan(rate.ber):
        return "not run"
    return (
        f"{rate.ber:.2g} [{rate.ber_low:.2g}, {rate.ber_high:.2g}]"
        if rate.ber
        else f"under {rate.ber_high:.2g}"
    )


def write_design_report(
    path: Path, figures: Mapping[str, Path], tables: Mapping[str, pd.DataFrame], **facts: Any
) -> None:
    """Fill `design.html`, which names the `facts` that it needs."""
    environment = templates()
    environment.filters |= {"rate": rate_text, "limit": limit_text, "off": _off_text}
    environment.tests["number_given"] = lambda value: not math.isnan(value)
    rows = {name: list(table.itertuples()) for name, table in tables.items()}
    images = {name: embedded(file) for name, file in figures.items()}
    write_text(path, environment.get_template("design.html").render(images=images, **rows, **facts))

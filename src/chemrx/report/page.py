"""Fill the page's template. Images are embedded, so that the file needs nothing else."""

import base64
import html
import json
import math
import os
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd
import yaml

from chemrx.report.link import LinkSummary
from chemrx.support.files import write_text

_TEMPLATES = Path(__file__).parent / "data"
_VERDICTS = ("holds", "differs", "too close to call", "not applicable")
# Figures are saved at 200 dots an inch, and shown at this many pixels to a dot.
_SCALE = 0.64


def write_report(
    path: Path,
    link: LinkSummary,
    claims: Path | None,
    topics: Mapping[str, Sequence[Path]],
    captions: Sequence[Path],
    records: Sequence[Path],
) -> None:
    """`claims` is the explained table. A caption belongs to the figure with the same stem.

    The topics `rates` and `circuit` go into the opening, and the others follow the claims.
    """
    texts = {file.stem: file.read_text(encoding="utf-8").strip() for file in captions}
    rows = pd.read_csv(claims, dtype={"paper": str}) if claims else pd.DataFrame({"verdict": []})
    figures = {
        title: [_figure(file, texts.get(file.stem, ""), path.parent) for file in files]
        for title, files in topics.items()
        if files
    }
    environment = templates()
    environment.filters |= {
        "figure": lambda value: "–" if math.isnan(value) else f"{value:.4g}",
        "whole": lambda value: "–" if math.isnan(value) else f"{value:,.0f}",
        "with_interval": _with_interval,
        "subscripts": _subscripts,
    }
    page = environment.get_template("report.html").render(
        link=link,
        opening={title: figures.pop(title, []) for title in ("rates", "circuit")},
        claims=rows.fillna({"note": "", "paper": ""}).to_dict("records"),
        counts={verdict: int((rows["verdict"] == verdict).sum()) for verdict in _VERDICTS},
        topics=figures,
        records=[_record(file) for file in records],
    )
    write_text(path, page)


def templates() -> jinja2.Environment:
    """The pages' templates, in which a user's text stays text."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def embedded(file: Path) -> dict[str, Any]:
    """A PNG figure's `data`, and the `width` to show it at."""
    image = file.read_bytes()
    (width,) = struct.unpack_from(">I", image, 16)
    return {"data": base64.b64encode(image).decode(), "width": round(_SCALE * width)}


def _with_interval(row: Mapping[str, float]) -> str:
    if row["ber"] > 0:
        return f"{row['ber']:.3g} [{row['ber_low']:.2g}, {row['ber_high']:.2g}]"
    return "–" if math.isnan(row["ber_high"]) else f"below {row['ber_high']:.2g}"


def _subscripts(text: str) -> str:
    """Text as HTML, with symbols such as Z_k set properly. Longer names stay as they are."""
    return re.sub(r"\b(\w)_(\w)\b", r"\1<sub>\2</sub>", html.escape(text))


def _figure(file: Path, caption: str, folder: Path) -> dict[str, Any]:
    siblings = (file.with_suffix(suffix) for suffix in (".pdf", ".csv"))
    return {
        "id": file.stem,
        "caption": caption,
        **embedded(file),
        "files": {s.name: quote(os.path.relpath(s, folder)) for s in siblings if s.exists()},
    }


def _record(file: Path) -> dict[str, Any]:
    record = json.loads(file.read_text(encoding="utf-8"))
    settings = yaml.safe_dump(
        record["config"], sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    return record | {"target": file.parent.name, "settings": settings}

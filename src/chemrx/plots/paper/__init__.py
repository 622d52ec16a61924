"""The paper's figures. Each is drawn from its own table alone."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.paper import colocated, diffusion, error_rates, filters, optimal, three_way
from chemrx.plots.style import PAGE, figure, literal
from chemrx.studies.paper.tables import NotApplicable, applicable

FIGURES: dict[str, Callable[[Figure, pd.DataFrame], None]] = {
    "colocated_intermediate": filters.intermediate,
    "colocated_matched": colocated.matched,
    "colocated_hill": colocated.hill_fits,
    "colocated_circuit": filters.circuit,
    "colocated_deterministic": colocated.deterministic,
    "colocated_renewal": colocated.renewal,
    "diffusion_medium": diffusion.medium,
    "diffusion_count": diffusion.count,
    "diffusion_filters": filters.under_diffusion,
    "diffusion_outputs": diffusion.outputs,
    "diffusion_errors": error_rates.history,
    "diffusion_one_sample": error_rates.one_sample,
    "hill_sensitivity": error_rates.sensitivity,
    "optimal_loss": optimal.loss,
    "optimal_check": optimal.check,
    "three_way": three_way.orders,
}


def draw_figure(paths: Sequence[Path], table: pd.DataFrame) -> None:
    """Draw the figure that the paths' stem names, or say in its place why there is none."""
    with figure(paths) as canvas:
        try:
            FIGURES[paths[0].stem](canvas, applicable(table))
        except NotApplicable as reason:
            canvas.set_size_inches(PAGE, 0.7)
            text = textwrap.fill(f"Not applicable: {reason}", 115)
            canvas.text(0.5, 0.5, literal(text), ha="center", va="center")

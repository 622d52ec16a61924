"""A diagram of a model's reactions."""

import itertools
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path as Curve

from chemrx import limits
from chemrx.plots.diagram_layout import lay_out
from chemrx.plots.style import COLOURS, figure
from chemrx.sbml.network import Network

# In inches: a row, the gap between columns, a one-point letter, the legend, and the longest side.
_ROW, _GAP, _LETTER, _LEGEND, _LARGEST = 0.5, 0.42, 0.6 / 72, 0.4, 30.0
_BOXES: dict[str, dict[str, Any]] = {
    "species": {"facecolor": "#d9ecf7", "edgecolor": COLOURS[0]},
    "input species": {"facecolor": "#fbe6c2", "edgecolor": COLOURS[4]},
    "reaction": {"facecolor": "#f4f4f4", "edgecolor": "#666666"},
}
_FLOW: dict[str, Any] = {"color": "#333333", "linewidth": 0.9}
_INFLUENCE: dict[str, Any] = {"color": COLOURS[1], "linewidth": 0.9, "linestyle": (0, (3, 2))}


def diagram_table(network: Network) -> pd.DataFrame:
    """`reaction, species, role, stoichiometry`. A modifier sets the rate and does not change."""
    rows = []
    for reaction in network.reactions:
        for name in network.amounts:
            change = reaction.products.get(name, 0) - reaction.reactants.get(name, 0)
            if change:
                rows.append((reaction.name, name, "product" if change > 0 else "reactant", change))
            elif name in reaction.reactants or _reads(network, reaction.rate, name):
                rows.append((reaction.name, name, "modifier", 0))
    table = pd.DataFrame(rows, columns=["reaction", "species", "role", "stoichiometry"])
    return table.assign(stoichiometry=table["stoichiometry"].abs())


def _reads(network: Network, rate: Any, name: str) -> bool:
    if name in network.initial:
        return name in rate.names
    # A rule has been written out wherever its species stood.
    return network.values[name] in rate.walk()


def draw_diagram(paths: Iterable[Path], network: Network) -> None:
    """Draw the species and reactions of a network, from its inputs on the left."""
    reactions = [reaction.name for reaction in network.reactions][: limits.DIAGRAM_REACTIONS]
    table = diagram_table(network)
    edges = {
        (r.reaction, r.species) if r.role == "product" else (r.species, r.reaction): r
        for r in table[table["reaction"].isin(reactions)].itertuples()
    }
    ends = {name for edge in edges for name in edge}
    species = [name for name in network.amounts if name in ends]
    undoing = _undoing(network)
    back = {edge for edge, row in edges.items() if row.reaction in undoing and row.stoichiometry}
    layout = lay_out([*species, *reactions], list(edges), back)
    labels = {name: name for name in species} | {name: _wrapped(name) for name in reactions}
    half: dict[Hashable, float] = {n: _half_width(text, n in species) for n, text in labels.items()}
    count = 1 + max((column for column, _ in layout.places.values()), default=0)
    widths = np.zeros(count)
    for name, (column, _) in layout.places.items():
        widths[column] = max(widths[column], 2 * half[name])
    centres = np.cumsum(widths + _GAP) - (widths + _GAP) / 2
    heights = [h for route in (layout.places.values(), *layout.routes.values()) for _, h in route]
    top, bottom = min(heights, default=0) - 0.7, max(heights, default=0) + 0.7
    width, height = float((widths + _GAP).sum()), (bottom - top) * _ROW
    zoom = min(1, _LARGEST / max(width, height))
    with figure(paths, max(width * zoom, 6.5), height * zoom + _LEGEND) as canvas:
        canvas.set_layout_engine("none")
        wide, high = canvas.get_size_inches()
        share = width * zoom / wide
        axes = canvas.add_axes(((1 - share) / 2, _LEGEND / high, share, 1 - _LEGEND / high))
        axes.set(xlim=(0, width), ylim=(bottom, top))
        axes.set_axis_off()
        for name, (column, row) in layout.places.items():
            kind = "reaction" if name in reactions else "species"
            kind = "input species" if name in species and name not in network.reacting else kind
            corners = "square,pad=0.3" if kind == "reaction" else "round,pad=0.4,rounding_size=0.8"
            box = {"boxstyle": corners, "linewidth": 0.8 * zoom, **_BOXES[kind]}
            size = (7 if kind == "reaction" else 8) * zoom
            text: dict[str, Any] = {"ha": "center", "va": "center", "family": "monospace"}
            axes.text(centres[column], row, labels[str(name)], bbox=box, fontsize=size, **text)
        for (start, end), row in edges.items():
            route = layout.routes[start, end]
            forwards = 1 if route[-1][0] > route[0][0] else -1
            reach = [half[start], *(widths[column] / 2 for column, _ in route[1:-1]), half[end]]
            # An edge that runs back keeps clear of the one that it undoes.
            aside = layout.places[row.reaction][1] - layout.places[row.species][1]
            shift = 0 if forwards > 0 else np.copysign(0.12, aside)
            points = [
                (centres[column] + side * forwards * extent, level + shift)
                for (column, level), extent in zip(route, reach, strict=True)
                for side in (-1, 1)
            ][1:-1]
            style = _INFLUENCE if row.role == "modifier" else _FLOW
            arrow = FancyArrowPatch(
                path=_smooth(points), arrowstyle="-|>", mutation_scale=8 * zoom, **style
            )
            axes.add_patch(arrow)
            if row.stoichiometry not in (0, 1):
                x, y = np.mean(points[:2], axis=0)
                axes.text(x, y, f"{row.stoichiometry:g}", va="bottom", fontsize=7 * zoom)
        handles = [
            *(Patch(label=kind, **colours) for kind, colours in _BOXES.items()),
            Line2D([], [], label="uses up or makes", **_FLOW),
            Line2D([], [], label="sets the rate", **_INFLUENCE),
        ]
        left_out = len(network.reactions) - len(reactions)
        title = f"{left_out:,} more reactions are only in the table" if left_out else None
        canvas.legend(handles=handles, loc="lower center", ncols=len(handles), title=title)


def _wrapped(name: str) -> str:
    """A long name on two lines, broken after an underscore."""
    breaks = [index + 1 for index, letter in enumerate(name[:-1]) if letter == "_" and index]
    if len(name) <= 12 or not breaks:
        return name
    at = min(breaks, key=lambda index: abs(2 * index - len(name)))
    return f"{name[:at]}\n{name[at:]}"


def _half_width(label: str, is_species: bool) -> float:
    letters = max(map(len, label.split("\n")))
    return letters * _LETTER * 4 + 0.04 if is_species else letters * _LETTER * 3.5 + 0.02


def _undoing(network: Network) -> set[str]:
    """The reactions that reverse an earlier one. They read best beside it, running back."""
    seen, found = set(), set()
    for reaction in network.reactions:
        opposite = frozenset((name, -change) for name, change in reaction.changes.items())
        if len(opposite) > 1 and opposite in seen:
            found.add(reaction.name)
        seen.add(frozenset(reaction.changes.items()))
    return found


def _smooth(points: list[tuple[float, float]]) -> Curve:
    """Through the points, and level at each."""
    vertices = [points[0]]
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return Curve(vertices, [Curve.MOVETO, *[Curve.CURVE4] * (len(vertices) - 1)])

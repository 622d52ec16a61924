"""Place a directed graph in columns, so that it reads from left to right with few crossings."""

import itertools
import statistics
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

Edge = tuple[Hashable, Hashable]
_SWEEPS = 12
# Rows that a node takes up, and that an edge takes on its way through a column.
_NODE_ROWS, _EDGE_ROWS = 1.0, 0.3


@dataclass(frozen=True)
class Layout:
    """The (column, height) of each node, and of the points along each edge."""

    places: dict[Hashable, tuple[int, float]]
    routes: dict[Edge, list[tuple[int, float]]]


def lay_out(nodes: Sequence[Hashable], edges: Sequence[Edge], back: Container[Edge] = ()) -> Layout:
    """Sugiyama's method. The edges in `back` run to the left, as does any that closes a circle."""
    column = _columns(nodes, [edge[::-1] if edge in back else edge for edge in edges])
    chains: dict[Edge, list[Hashable]] = {}
    for start, end in edges:
        left, right = sorted((start, end), key=column.__getitem__)
        # Edges that leave one node run together for as long as they can.
        bends = [("bend", left, at) for at in range(column[left] + 1, column[right])]
        column |= {bend: bend[2] for bend in bends}
        chains[start, end] = [left, *bends, right][:: 1 if left == start else -1]
    real = set(nodes)
    rows = {node: _NODE_ROWS if node in real else _EDGE_ROWS for node in column}
    links = list(dict.fromkeys(p for chain in chains.values() for p in itertools.pairwise(chain)))
    height = _heights(column, rows, links)
    places = {node: (column[node], height[node]) for node in column}
    routes = {edge: [places[node] for node in chain] for edge, chain in chains.items()}
    return Layout({node: places[node] for node in nodes}, routes)


def _columns(nodes: Sequence[Hashable], edges: Sequence[Edge]) -> dict[Hashable, int]:
    below: dict[Hashable, set[Hashable]] = {node: {node} for node in nodes}
    forward = []
    for start, end in edges:
        if start in below[end]:
            start, end = end, start
        forward.append((start, end))
        for reach in below.values():
            if start in reach:
                reach |= below[end]
    # A node reaches more nodes than any that follows it.
    forward.sort(key=lambda edge: -len(below[edge[0]]))
    column = dict.fromkeys(nodes, 0)
    for start, end in forward:
        column[end] = max(column[end], column[start] + 1)
    for node in set(nodes) - {end for _, end in forward}:
        column[node] = min((column[end] - 1 for start, end in forward if start == node), default=0)
    return column


def _heights(
    column: dict[Hashable, int], rows: dict[Hashable, float], links: list[Edge]
) -> dict[Hashable, float]:
    neighbours: dict[Hashable, list[Hashable]] = {node: [] for node in column}
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    layers = [[n for n in column if column[n] == at] for at in sorted(set(column.values()))]
    height = {node: float(index) for layer in layers for index, node in enumerate(layer)}
    for sweep in range(_SWEEPS):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            wish = {n: statistics.fmean(height[o] for o in neighbours[n] or [n]) for n in layer}
            layer.sort(key=wish.__getitem__)
            # The heights nearest to those wishes that keep the order and the room between nodes.
            sizes = np.array([rows[node] for node in layer])
            offsets = np.cumsum(sizes) - sizes / 2
            fitted = isotonic_regression(np.array([wish[node] for node in layer]) - offsets).x
            height |= zip(layer, (fitted + offsets).tolist(), strict=True)
    return height

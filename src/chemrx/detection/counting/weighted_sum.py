"""A weighted sum of a decision's samples, with the weights of Fisher's linear discriminant."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from chemrx.detection.base import Counts
from chemrx.detection.counting.linear import Rule, Ruled
from chemrx.signals import Array

# A weight that is fitted to so many runs costs under 1% of the signal-to-noise ratio.
_RUNS_A_KNOT, _FEWEST_KNOTS = 200, 20


class WeightedSum(Ruled):
    """More than two symbols get a sum each, if that errs less in training than one for all."""

    label, colour = "Weighted sum", 5

    def rule(self, index: int) -> Rule:
        labels, seen = self.observer.training
        seen = seen[:, index]
        basis = smooth_basis(seen.shape[2], len(seen) // seen.shape[1])
        flat = (seen if basis is None else seen @ basis.T).reshape(len(seen), -1)
        weights, each = discriminants(labels, flat, self.priors)
        weights = by_sample(weights, basis)
        weights = (weights / weights[np.abs(weights).argmax()]).reshape(seen.shape[1:])
        rules: list[Rule] = [self.fitted(index, weights)]
        if each:
            rules.append(each._replace(weights=by_sample(each.weights, basis)))
        return min(rules, key=lambda rule: (rule.decide(seen) != labels).sum())


def discriminants(labels: Counts, flat: Array, priors: Array) -> tuple[Array, "Largest | None"]:
    """The weights of the one best sum of some features, and for over two symbols a sum for each."""
    means = np.array([flat[labels == k].sum(axis=0) for k in range(priors.size)])
    means /= np.maximum(np.bincount(labels, minlength=priors.size), 1)[:, None]
    residuals, size = flat - means[labels], flat.shape[1]
    noise = residuals.T @ residuals / len(flat)
    # The ridge keeps samples that training has hardly seen move from getting a large weight.
    noise += np.eye(size) * (np.trace(noise) + 1) / len(flat)
    offsets = means - means.mean(axis=0)
    weights = eigh(offsets.T @ offsets, noise, subset_by_index=[size - 1] * 2)[1][:, 0]
    if priors.size == 2 or size == 1:
        return weights, None
    each = np.linalg.solve(noise, means.T).T
    return weights, Largest(each, np.log(priors * priors.size) - (each * means).sum(axis=1) / 2)


def smooth_basis(samples: int, runs: int) -> Array | None:
    """By function and sample: the smooth weights to choose among, if the runs are too few for all.

    They are linear between even knots. The last sample stands alone, since at a passive receiver
    it also speaks for the visits that the decision cuts short.
    """
    knots = max(_FEWEST_KNOTS, runs // _RUNS_A_KNOT)
    if samples <= knots + 1:
        return None
    places = np.linspace(0, knots - 1, samples)
    hats = np.maximum(1 - np.abs(places - np.arange(knots)[:, None]), 0)
    basis = np.vstack([hats, places == knots - 1])
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True))


def by_sample(weights: Array, basis: Array | None) -> Array:
    """Weights of the basis functions, with the kinds side by side, as weights of the samples."""
    if basis is None:
        return weights
    rows = weights.shape[:-1]
    return (weights.reshape(*rows, -1, len(basis)) @ basis).reshape(*rows, -1)


class Largest(NamedTuple):
    """The symbol with the largest sum of its own."""

    weights: Array
    offsets: Array

    def decide(self, seen: Array) -> Counts:
        return self.leads(seen).argmax(axis=1)

    def leads(self, seen: Array) -> Array:
        return seen.reshape(len(seen), -1) @ self.weights.T + self.offsets

    def described(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
        for symbol, (weights, offset) in enumerate(zip(self.weights, self.offsets, strict=True)):
            yield f"offset of symbol {symbol}", offset
            yield from zip(
                (f"weight of {n} for symbol {symbol}" for n in names), weights, strict=True
            )

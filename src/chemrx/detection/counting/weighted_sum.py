"""A weighted sum of a decision's samples, with the weights of Fisher's linear discriminant."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from chemrx.detection.base import Counts
from chemrx.detection.counting.linear import Rule, Ruled, fitted_ladder
from chemrx.signals import Array


class WeightedSum(Ruled):
    """More than two symbols get a sum each, if that errs less in training than one for all."""

    label, colour = "Weighted sum", 5

    def rule(self, index: int) -> Rule:
        labels, seen = self.observer.training
        seen = seen[:, index]
        flat = seen.reshape(len(seen), -1)
        means = np.array([flat[labels == k].sum(axis=0) for k in range(self.symbols)])
        means /= np.maximum(np.bincount(labels, minlength=self.symbols), 1)[:, None]
        residuals, size = flat - means[labels], flat.shape[1]
        noise = residuals.T @ residuals / len(flat)
        # The ridge keeps samples that training has hardly seen move from getting a large weight.
        noise += np.eye(size) * (np.trace(noise) + 1) / len(flat)
        offsets = means - means.mean(axis=0)
        weights = eigh(offsets.T @ offsets, noise, subset_by_index=[size - 1] * 2)[1][:, 0]
        weights = (weights / weights[np.abs(weights).argmax()]).reshape(seen.shape[1:])
        rules: list[Rule] = [fitted_ladder(weights, labels, seen, self.symbols)]
        if self.symbols > 2 and size > 1:
            each = np.linalg.solve(noise, means.T).T
            rules.append(Largest(each, -(each * means).sum(axis=1) / 2))
        return min(rules, key=lambda rule: (rule.decide(seen) != labels).sum())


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

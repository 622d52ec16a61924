"""A memo of powers, for laws such as Hill's that raise a count to a power at every step.

A count comes back to the same few values again and again, and looking one up takes a fraction of
the time of C's `pow`.
"""

from collections.abc import Collection, Iterator

from chemrx.engines.compiled.ir import Memory, Value
from chemrx.sbml.expressions import Expression, evaluate
from chemrx.support.rng import STRIDE

_BITS = 11
EMPTY = [0.0, 0.0, 1.0] * 2**_BITS
"""Rows of a base, an exponent and the power."""


def memorable(node: Expression, counts: set[str], moving: Collection[str]) -> Iterator[Expression]:
    """The powers within an expression whose base follows one of the `counts` and nothing else."""
    if node.operator == "power":
        base, exponent = node.arguments
        names = base.names.intersection(moving)
        steady = exponent.names.isdisjoint(moving)
        if len(names) == 1 and names <= counts and steady and not _is_simple(exponent):
            yield node
            return
    for argument in node.arguments:
        yield from memorable(argument, counts, moving)


def _is_simple(exponent: Expression) -> bool:
    """Whether LLVM does without `pow`. That is quicker than the memo, and may round otherwise."""
    return not exponent.names and evaluate(exponent, {}) in (-1, -0.5, 0, 0.5, 1, 2)


def power(memo: Memory, base: Value, exponent: Value) -> Value:
    """The power from its row of the memo, which is first overwritten if it holds another."""
    function, key = base.function, base.bits() ^ exponent.bits() >> 20
    row = memo.after(((key ^ key >> 32) * STRIDE >> 64 - _BITS) * 3)
    differs = (row[0].bits() ^ base.bits()) | (row[1].bits() ^ exponent.bits())
    with function.when(differs > 0, rarely=True):
        row[0], row[1], row[2] = base, exponent, function.library("llvm.pow.f64", base, exponent)
    return row[2]

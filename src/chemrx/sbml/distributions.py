"""SBML's distributions as expressions: each is the quantile of a uniform variable of its own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from chemrx.errors import ChemrxError
from chemrx.sbml.expressions import Expression, apply, number, symbol


class Distribution(NamedTuple):
    """What a distribution takes."""

    arguments: tuple[str, ...]
    needs: str
    """What its arguments have to be, for a message."""
    bounded: bool = True
    """Whether a least and a greatest value may follow the arguments."""


DISTRIBUTIONS = {
    "bernoulli": Distribution(("p",), "p from 0 to 1", bounded=False),
    "binomial": Distribution(("n", "p"), "a whole n, and p from 0 to 1"),
    "poisson": Distribution(("mean",), "a mean of 0 or more"),
    "uniform": Distribution(("min", "max"), "min ≤ max", bounded=False),
    "normal": Distribution(("mean", "sd"), "sd ≥ 0"),
    "lognormal": Distribution(("mu", "sigma"), "sigma ≥ 0"),
    "cauchy": Distribution(("location", "scale"), "a scale of 0 or more"),
    "laplace": Distribution(("location", "scale"), "a scale of 0 or more"),
    "gamma": Distribution(("shape", "scale"), "a positive shape and scale"),
    "chisquare": Distribution(("degrees",), "positive degrees of freedom"),
    "exponential": Distribution(("rate",), "a positive rate"),
    "rayleigh": Distribution(("scale",), "a positive scale"),
}


def draw(name: str, uniform: str, arguments: Sequence[Expression]) -> Expression:
    """The value of a distribution, where the variable `uniform` lies between 0 and 1."""
    own, _, bounded = DISTRIBUTIONS[name]
    if len(arguments) not in (len(own), len(own) + 2 * bounded):
        forms = f"{name}({', '.join(own)})" + ", with or without min and max" * bounded
        raise ChemrxError(f"'{name}' has {len(arguments)} arguments. Write {forms}.")
    first, second = (*arguments[: len(own)], number(0))[:2]
    bounds = arguments[len(own) :] or (number(-math.inf), number(math.inf))
    code = number(list(DISTRIBUTIONS).index(name))
    return apply("quantile", code, symbol(uniform), first, second, *bounds)


def shared_out(expression: Expression) -> set[str]:
    """The names in the `n` of each binomial of an expression."""
    code = number(list(DISTRIBUTIONS).index("binomial"))
    draws = (node.arguments for node in expression.walk() if node.operator == "quantile")
    return {name for kind, _, total, *_ in draws if kind == code for name in total.names}


def requirements(expression: Expression) -> str:
    """What the distributions in an expression need, as sentences. With none it is empty."""
    names, sentences = list(DISTRIBUTIONS), dict[str, None]()
    for node in (node for node in expression.walk() if node.operator == "quantile"):
        name = names[int(node.arguments[0].value)]
        own, needs, _ = DISTRIBUTIONS[name]
        bounds = ", and some chance within its bounds" * (node.arguments[5].value != math.inf)
        sentences[f"{name}({', '.join(own)}) needs {needs}{bounds}."] = None
    return " ".join(sentences)

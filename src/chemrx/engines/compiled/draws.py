"""Random numbers in generated code, from the same stream of bits as `chemrx.support.rng`.

Exponential ones come from a ziggurat (Marsaglia and Tsang, 2000), which is exact and mostly needs
one product. A logarithm would take a third of a reaction's time.
"""

import math
from functools import cache

from chemrx.engines.compiled.ir import (
    POINTER,
    REAL,
    WHOLE,
    Function,
    Memory,
    Value,
    Variable,
    literal,
)
from chemrx.support.rng import FIRST_MIX, SECOND_MIX, STRIDE

_LAYERS = 256
# Where the tail starts, for layers of equal area that end at the top of the curve.
_TAIL = 7.69711747013104972


def _bits(state: Variable) -> Value:
    state.value += STRIDE
    mixed = state.value
    for shift, factor in ((30, FIRST_MIX), (27, SECOND_MIX)):
        mixed = (mixed ^ (mixed >> shift)) * factor
    return mixed ^ (mixed >> 31)


def _fraction(bits: Value) -> Value:
    """The leading 52 bits and a 1 as a binary fraction. Both ways to it are exact."""
    if bits.lanes == 1:
        return ((bits >> 11) | 1).real() * 2.0**-53
    # AVX2 cannot convert whole numbers.
    return ((bits >> 12) | 1023 << 52).cast("bitcast", REAL) - (1 - 2.0**-53)


def uniform(state: Variable) -> Value:
    """A number strictly between 0 and 1."""
    return _fraction(_bits(state))


def exponential(function: Function, state: Variable) -> Value:
    """A positive exponential number of mean 1."""
    function.include(_edge())
    bits = _bits(state)
    layer, widths = bits & _LAYERS - 1, _widths(function)
    result = Variable(_fraction(bits) * widths[layer])
    with function.when(outside := result.value >= widths[layer + 1], rarely=True):
        # A stream of its own, so that the main one advances alike on both ways.
        if bits.lanes == 1:
            result.value = function.call(REAL, "edge", bits)
        else:
            for lane in function.each_lane(outside.packed()):
                own = function.call(REAL, "edge", bits.lane(lane))
                result.value = result.value.with_lane(lane, own)
    return result.value


def _widths(function: Function) -> Memory:
    function.needs[_table()] = None
    return Memory(Value(function, POINTER, "@widths"), REAL)


@cache
def _table() -> str:
    """Each layer's width, from the bottom. The lowest is as wide as makes up for the tail."""
    widths = [_TAIL + 1, _TAIL]
    area = widths[0] * math.exp(-_TAIL)
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    listed = ", ".join(f"{REAL} {literal(width)}" for width in (*widths, 0.0))
    return f"@widths = private constant [{_LAYERS + 1} x {REAL}] [{listed}]"


@cache
def _edge() -> Function:
    """The rest of a draw whose bits fell where their layer may stick out over the curve."""
    function = Function("edge", REAL, [WHOLE], "cold noinline")
    (bits,) = function.arguments
    state, layer, widths = Variable(bits), bits & _LAYERS - 1, _widths(function)
    x = _fraction(bits) * widths[layer]
    fresh = -function.library("llvm.log.f64", uniform(state))
    with function.when(layer.equals(0)):
        function.finish(fresh + _TAIL)
    low, high, curve = (
        function.library("llvm.exp.f64", -value) for value in (widths[layer], widths[layer + 1], x)
    )
    # A point over the curve starts the draw again, which any exact method may do.
    function.finish((low + uniform(state) * (high - low) < curve).choose(x, fresh))
    return function

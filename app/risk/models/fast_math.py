"""Logarithms and exponentials that the compiler can spread over SIMD lanes, unlike calls into libm."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from app.risk.base import FloatArray
from app.risk.compiled import fused_kernel, vector_kernel

_LN2 = math.log(2.0)
_LN2_HIGH = float(np.float32(_LN2))
_LN2_LOW = -1.904654299957768e-09  # ln 2 - _LN2_HIGH, to more digits than a subtraction keeps
_FRACTION = (1 << 52) - 1
_ONE = 1023 << 52
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Adding this to a small number leaves its nearest integer in the low bits.
_SHIFTER = 1.5 * 2.0**52
_SHIFTER_BITS = int(np.float64(_SHIFTER).view(np.int64))
_ATANH_SERIES = tuple(1.0 / k for k in range(19, 0, -2))
_EXP_SERIES = tuple(1.0 / math.factorial(k) for k in range(12, -1, -1))


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


_bits_of = intrinsic(lambda context, value: (types.int64(types.float64), _reinterpret))
_float_of = intrinsic(lambda context, value: (types.float64(types.int64), _reinterpret))


@fused_kernel
def fast_log(x: float) -> float:
    """ln x for a positive, normal, finite x: with x = m 2^k, it is k ln 2 + 2 atanh((m - 1) / (m + 1))."""
    shifted = _bits_of(x) + (_ONE - _ROOT_HALF)
    exponent: float = _float_of((shifted >> 52) + (_SHIFTER_BITS - 1023)) - _SHIFTER
    mantissa: float = _float_of((shifted & _FRACTION) + _ROOT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = series * square + coefficient
    return exponent * _LN2 + 2.0 * ratio * series


@fused_kernel
def fast_exp(x: float) -> float:
    """e^x, with x held within -700 and 700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = x * (1.0 / _LN2) + _SHIFTER
    whole = shifted - _SHIFTER
    rest = x - whole * _LN2_HIGH - whole * _LN2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    power_of_two: float = _float_of((_bits_of(shifted) + 1023) << 52)
    return series * power_of_two


@vector_kernel
def sum_of_logs(values: FloatArray) -> float:
    """Sum of ln(values), or NaN unless all are positive and finite.

    Mantissas are multiplied and exponents added, so a thousand values cost one logarithm.
    """
    total = 0.0
    for start in range(0, len(values), 1000):
        block = values[start : start + 1000]
        product = 1.0
        exponents = 0
        out_of_range = 0
        for i in range(len(block)):
            bits = _bits_of(block[i])
            exponents += (bits >> 52) & 0x7FF
            out_of_range |= (bits + (1 << 52)) | (bits - (1 << 52)) | bits
            product *= _float_of((bits & _FRACTION) | _ONE)
        if out_of_range < 0:
            return math.nan
        total += math.log(product) + (exponents - 1023 * len(block)) * _LN2
    return total


@vector_kernel
def dot(left: FloatArray, right: FloatArray) -> float:
    """The inner product over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@vector_kernel
def mean_and_deviation(values: FloatArray) -> tuple[float, float]:
    """The deviation divides by n, and is exactly zero where the values differ only by rounding."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    mean = total / len(values)
    squares = 0.0
    for i in range(len(values)):
        squares += (values[i] - mean) * (values[i] - mean)
    deviation = math.sqrt(squares / len(values))
    return mean, deviation if deviation > 1e-10 * abs(mean) else 0.0

"""Arithmetic for the sizing kernels: loops that the compiler may vectorise, and a quick power."""

import numpy as np

from wdsmoo.common.kernel import F, kernel
from wdsmoo.common.types import Floats

_FAST = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_POWER = 0.852
_PIECES = 256  # into which the first 8 bits of a float's mantissa divide [1, 2)
_MIDDLES = 1 + (np.arange(_PIECES) + 0.5) / _PIECES
_OF_MIDDLE, _OVER_MIDDLE = _MIDDLES**_POWER, 1 / _MIDDLES
_OF_EXPONENT = np.r_[0, np.exp2(np.arange(-1022, 1024)) ** _POWER, np.nan]
_A, _B, _C, _D = np.cumprod((_POWER - np.arange(4)) / np.arange(1, 5))  # the binomial series


def fast_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered. Infinities and NaN keep their meaning."""
    return kernel(function, **_FAST)


def inlined_kernel(function: F) -> F:
    """Likewise, for a part of an inner loop, where a call would count references to each array."""
    return kernel(function, inline="always", **_FAST)


@fast_kernel
def raise_to_power(values: Floats, out: Floats) -> None:
    """`abs(values) ** 0.852` to 14 digits, from tables and a series, far faster than `pow`."""
    bits = values.view(np.uint64)
    for k in range(len(values)):
        exponent = (bits[k] >> np.uint64(52)) & np.uint64(2047)
        piece = (bits[k] >> np.uint64(44)) & np.uint64(_PIECES - 1)
        mantissa = 1 + np.int64(bits[k] & np.uint64(2**52 - 1)) * 2.0**-52
        r = mantissa * _OVER_MIDDLE[piece] - 1
        series = 1 + r * (_A + r * (_B + r * (_C + r * _D)))
        out[k] = _OF_EXPONENT[exponent] * _OF_MIDDLE[piece] * series

"""Array types, and the shape in which kernels hold paths."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
AnyArray = NDArray[Any]

LANES = 32
"""Paths in one SIMD value."""
TILE = 128
"""Paths in a tile. Kernels work on arrays of shape (tiles, rows, TILE)."""
STREAMS = 32
"""Independent sequences of paths. Their scatter is the standard error."""


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> AnyArray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def exprel(x: Any) -> FloatArray:
    """(eˣ − 1)/x, exact as x → 0."""
    x = np.where(np.abs(x) < 1e-300, 1e-300, x)
    return np.asarray(np.expm1(x) / x)


def hat_weights(nodes: FloatArray, points: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Linear interpolation, flat outside: the nodes around each point and the upper one's weight."""
    position = np.interp(points, nodes, np.arange(len(nodes)))
    lower = np.floor(position).astype(np.int64)
    return lower, np.minimum(lower + 1, len(nodes) - 1), position - lower


def running_median(values: FloatArray, width: int) -> FloatArray:
    """Of the `width` values around each, or of the first or last `width` near an end."""
    if len(values) <= width:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)
    return np.asarray(np.pad(medians, width // 2, mode="edge"))

"""Large arrays, taken a piece at a time so that memory stays flat."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product


def slab_shape(shape: Sequence[int], size: int) -> tuple[int, ...]:
    """The shape of a block of at most `size` items that is contiguous in C order."""
    return tuple(
        max(1, min(length, size // max(1, math.prod(shape[axis + 1 :]))))
        for axis, length in enumerate(shape)
    )


def slabs(shape: Sequence[int], size: int) -> Iterator[tuple[slice, ...]]:
    """Indices of such blocks, which cover the array in C order."""
    axes = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, slab_shape(shape, size), strict=True)
    ]
    return product(*axes)

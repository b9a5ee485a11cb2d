"""An array in a plain file, which a job fills in as it goes."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from qcyc.arrays import Array


class DiskArray:
    """It is not memory-mapped, because a full disk would then crash the process."""

    def __init__(self, path: Path, shape: Sequence[int], dtype: DTypeLike) -> None:
        self.path = path
        self.shape = tuple(int(length) for length in shape)
        self.dtype = np.dtype(dtype)
        self.nbytes = math.prod(self.shape) * self.dtype.itemsize
        self._unsynced = True
        with open(path, "ab") as file:
            file.truncate(self.nbytes)

    def write(self, corner: Sequence[int], block: Array) -> None:
        self._unsynced = True
        with open(self.path, "rb+") as file:
            for offset, piece in self._pieces(corner, np.ascontiguousarray(block, self.dtype)):
                file.seek(offset)
                file.write(piece)

    def read(self, corner: Sequence[int], shape: Sequence[int]) -> Array:
        block = np.empty(shape, self.dtype)
        with open(self.path, "rb") as file:
            for offset, piece in self._pieces(corner, block):
                file.seek(offset)
                if file.readinto(piece) < len(piece):
                    raise OSError(f"{self.path} has been cut short")
        return block

    def __getitem__(self, slab: tuple[slice, ...]) -> Array:
        return self.read([part.start for part in slab], [part.stop - part.start for part in slab])

    def sync(self) -> None:
        if self._unsynced:
            with open(self.path, "rb+") as file:
                os.fsync(file.fileno())
            self._unsynced = False

    def _pieces(self, corner: Sequence[int], block: Array) -> Iterator[tuple[int, memoryview]]:
        """Each stretch of the block that is contiguous in the file, with its offset."""
        spans = zip(corner, block.shape, self.shape, strict=True)
        if not all(0 <= start <= whole - length for start, length, whole in spans):
            raise IndexError(f"{block.shape} at {tuple(corner)} lies outside {self.shape}")
        if not block.size:
            return
        axes = range(block.ndim)
        split = max((axis for axis in axes if block.shape[axis] < self.shape[axis]), default=0)
        strides = [math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in axes]
        first = sum(int(start) * stride for start, stride in zip(corner, strides, strict=True))
        for index in np.ndindex(block.shape[:split]):
            offset = first + sum(i * stride for i, stride in zip(index, strides, strict=False))
            yield offset, block[index].data.cast("B")

"""Means over independent runs, and the standard error of any smooth function of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays


class Measured(NamedTuple):
    value: Array
    error: Array  # the standard error; NaN if there is only one run


class RunMeans(NamedTuple):
    """The means of f numbers that each run gives, for each entry of any leading axes."""

    runs: Array  # no dimension
    mean: Array  # (..., f)
    scatter: Array  # (..., f, f): the sum over runs of products of deviations from the mean

    @classmethod
    def of(cls, values: Array) -> RunMeans:
        """From values (run, ..., f)."""
        mean = values.mean(axis=0)
        away = values - mean
        return cls(np.array(len(values)), mean, np.einsum("r...i,r...j->...ij", away, away))

    def merge(self, other: RunMeans) -> RunMeans:
        """Those of both sets, by Chan's update, which keeps the digits of a small spread."""
        runs, gap = self.runs + other.runs, other.mean - self.mean
        between = gap[..., :, None] * gap[..., None, :] * (self.runs * (other.runs / runs))
        mean = self.mean + gap * (other.runs / runs)
        return RunMeans(np.array(runs), mean, self.scatter + other.scatter + between)

    def estimate(self, function: Callable[..., Array] = lambda mean: mean) -> Measured:
        """A function of the f means, which are its arguments, with the delta method's error."""

        def at(mean: Array) -> Array:
            return np.asarray(function(*np.moveaxis(mean, -1, 0)))

        value, runs = at(self.mean), float(self.runs)
        if runs < 2:
            return Measured(value, np.full_like(value, np.nan))
        covariance = self.scatter / (runs * (runs - 1))
        errors = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
        # A step of a thousandth of an error is linear, unless round-off would swamp it.
        steps = np.maximum(1e-3 * errors, 1e-9 * np.abs(self.mean)) + 1e-300
        slopes = np.stack(
            [
                (at(self.mean + steps * unit) - at(self.mean - steps * unit)) / (2 * steps @ unit)
                for unit in np.eye(self.mean.shape[-1])
            ],
            axis=-1,
        )
        variance = np.einsum("...i,...ij,...j->...", slopes, covariance, slopes)
        return Measured(value, np.sqrt(np.maximum(variance, 0.0)))


def variance(mean: Array, square: Array) -> Array:
    """From a mean and a mean square, as `RunMeans.estimate` takes it."""
    return square - mean**2


def packed(parts: Mapping[str, NamedTuple]) -> Arrays:
    """Named tuples as the plain arrays that tasks return, under keys such as "moments.mean"."""
    return {
        f"{name}.{field}": np.asarray(value)
        for name, part in parts.items()
        for field, value in part._asdict().items()
    }


def fields_of(arrays: Arrays, name: str, fields: Sequence[str]) -> list[Array]:
    """Those of the tuple that was `packed` under this name."""
    return [arrays[f"{name}.{field}"] for field in fields]


def unpacked(arrays: Arrays) -> dict[str, RunMeans]:
    """All `RunMeans` that were `packed` into the arrays, by name."""
    names = [key.removesuffix(".scatter") for key in arrays if key.endswith(".scatter")]
    return {name: RunMeans(*fields_of(arrays, name, RunMeans._fields)) for name in names}


def merged(left: Mapping[str, RunMeans], right: Mapping[str, RunMeans]) -> dict[str, RunMeans]:
    """The means of two sets of runs together, name by name."""
    return {name: own.merge(right[name]) for name, own in left.items()}

"""What is measured on sampled runs for a spectrum, as sums that can be merged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model import Kinetics
from qcyc.model.formula import Formula
from qcyc.model.shares import on_shares, population_sizes
from qcyc.noise import run_means
from qcyc.noise.design import Design
from qcyc.noise.measured_lines import lagged_products
from qcyc.noise.periodogram import Periodograms
from qcyc.noise.run_means import Measured, RunMeans

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly, however many there are


class Attraction(Protocol):
    """The basin of a fixed point or of a cycle."""

    def distance(self, shares: Array) -> Array:
        """(...): how far the shares (..., M) are from the attractor."""

    def returns(self, shares: Array) -> Array:
        """(row,): whether the flow brings each of the shares (row, M) back to it."""


class Tallies(NamedTuple):
    events: Array
    halved: Array  # leaps
    absorbed: Array  # runs
    left: Array  # runs


class Totals(NamedTuple):
    """All that is kept of some runs."""

    periodograms: Periodograms
    tallies: Tallies
    # `moments` (M, 2) of ξ and `bands` (band, M, 1); where they apply, `observed` (observable, 1)
    # and `observed_moments`, the mode's `lagged` products and the phase's `increments`.
    means: dict[str, RunMeans]
    observed: Periodograms | None = None  # of the observables

    def merge(self, other: Totals) -> Totals:
        return Totals(
            self.periodograms.merge(other.periodograms),
            Tallies(*map(np.add, self.tallies, other.tallies)),
            run_means.merged(self.means, other.means),
            self.observed.merge(other.observed) if self.observed and other.observed else None,
        )

    def moments(
        self, centre: Array, N: int, of: str = "moments"
    ) -> tuple[Measured, Measured, Measured]:
        """(M,) each: the mean share, the variance of ξ, and the share's standard deviation.

        `centre` is the shares from which ξ was measured. `of` names the entry of `means`.
        """
        shift = self.means[of].estimate(lambda mean, _: mean / np.sqrt(N))
        variance = self.means[of].estimate(run_means.variance)
        amplitude = np.sqrt(np.maximum(variance.value, 0) / N)
        slope = 1 / (2 * N * np.where(amplitude > 0, amplitude, np.inf))
        mean = Measured(centre + shift.value, shift.error)
        return mean, variance, Measured(amplitude, slope * variance.error)

    def arrays(self) -> Arrays:
        """As plain arrays, which tasks return."""
        parts: dict[str, Periodograms | Tallies | RunMeans]
        parts = {"periodograms": self.periodograms, "tallies": self.tallies, **self.means}
        parts |= {"observed_periodograms": self.observed} if self.observed else {}
        return run_means.packed(parts)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Totals:
        def periodograms(name: str) -> Periodograms:
            return Periodograms(*run_means.fields_of(arrays, name, Periodograms._fields))

        means = run_means.unpacked(arrays)
        tallies = Tallies(*run_means.fields_of(arrays, "tallies", Tallies._fields))
        observed = periodograms("observed_periodograms") if "observed" in means else None
        return cls(periodograms("periodograms"), tallies, means, observed)


@dataclass(frozen=True, eq=False)
class RunMeter:
    """Measures runs of a finite population that were made to a design."""

    kinetics: Kinetics
    design: Design
    basin: Attraction | None  # None where no run can leave
    observables: tuple[Formula, ...]

    def totals(self, counts: Array, runs: range, tallies: Tallies) -> Totals:
        """Those of the `runs` with the samples `counts` (run, sample, M).

        `tallies` are the engine's, to which the runs that left the basin are added.
        """
        design = self.design
        assert self.kinetics.N is not None
        if design.stagger:
            first = (np.array(runs) * _GOLDEN % 1 * design.stagger).astype(int)
            samples = first[:, None] + np.arange(design.window.samples)
            counts = np.take_along_axis(counts, samples[..., None], axis=1)
        players = population_sizes(self.kinetics)
        shares = counts / players
        centre, sizes = (
            design.centre if design.orbit is None else design.orbit,
            players[design.columns],
        )
        xi = (counts[..., design.columns] - sizes * centre) * (np.sqrt(self.kinetics.N) / sizes)
        periodograms, power = Periodograms.of(xi, design.window)
        values = {
            "moments": self._moments(xi),
            "bands": np.stack([(power * band).sum(axis=1) for band in design.bands], 1)[..., None],
        }
        observed = None
        if self.observables:
            sampled, own_xi = self._observed(shares)
            values["observed"] = self._by_batch(sampled)[..., None]
            values["observed_moments"] = self._moments(own_xi)
            observed, _ = Periodograms.of(own_xi, design.window)
        if design.mode is not None:
            values["lagged"] = lagged_products(xi @ design.mode, design.window)
        if design.meter is not None and design.meter.lag:
            values["increments"] = design.meter.increments(shares)
        tallies = tallies._replace(left=np.array(self._count_leavers(shares)))
        means = {name: RunMeans.of(each) for name, each in values.items()}
        return Totals(periodograms, tallies, means, observed)

    def _observed(self, shares: Array) -> tuple[Array, Array]:
        """(run, sample, observable): their values, and their ξ about the centre or orbit."""
        by_strategy = np.ascontiguousarray(np.moveaxis(shares, -1, 0))
        sampled = np.moveaxis(np.array(on_shares(self.observables, by_strategy)), 0, -1)
        sampled[np.isinf(sampled)] = np.nan
        design = self.design
        if design.orbit is None:
            origin = self.kinetics.densities(design.start)
            origin[design.columns] = design.centre
        else:
            origin = shares[0].copy()  # for its times, which all runs share
            origin[:, design.columns] = design.orbit
        centre = np.stack(on_shares(self.observables, origin.T), axis=-1)
        centre = np.nan_to_num(centre, posinf=0, neginf=0)
        return sampled, (sampled - centre) * np.sqrt(self.kinetics.N or 0)

    def _moments(self, xi: Array) -> Array:
        return np.stack([self._by_batch(xi), self._by_batch(xi**2)], axis=-1)

    def _by_batch(self, values: Array) -> Array:
        """(run × batch, ...): means of values (run, sample, ...), whose own mean is the whole's."""
        (runs, samples, width), batches = values.shape, self.design.batches
        whole = values.mean(axis=1, keepdims=True)
        cut = values[:, : samples - samples % batches].reshape(runs, batches, -1, width)
        means = cut.mean(axis=2)
        return (means + (whole - means.mean(axis=1, keepdims=True))).reshape(-1, width)

    def _count_leavers(self, shares: Array) -> int:
        """A run has left if the flow would not bring back its farthest sample, or its last."""
        if self.basin is None:
            return 0
        farthest = np.array([run[self.basin.distance(run).argmax()] for run in shares])
        return int((~(self.basin.returns(farthest) & self.basin.returns(shares[:, -1]))).sum())

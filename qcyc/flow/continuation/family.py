"""Models over ranges of parameters, in coordinates that run from 0 to 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model import Kinetics, Model

RAREST_MUTATION = 1e-9  # a range that starts without mutation is logarithmic down to here
_KNEE = 8.0


@dataclass(frozen=True)
class Scale:
    """A range whose even steps are geometric from `floor` above its low end, and then linear."""

    low: float
    high: float
    floor: float = math.inf

    def _shape(self) -> tuple[float, float, float]:
        unit = (self.high - self.low) / _KNEE
        bend = self.floor / unit if self.floor < unit else 1.0
        return unit, bend, math.log1p(math.expm1(_KNEE) / bend)

    def value(self, place: float) -> float:
        unit, bend, rate = self._shape()
        value = self.low + unit * math.log1p(bend * math.expm1(rate * place))
        return self.high if place >= 1 else min(value, self.high)

    def place(self, values: Array) -> Array:
        unit, bend, rate = self._shape()
        places = np.log1p(np.expm1((values - self.low) / (unit or 1.0)) / bend) / rate
        return np.where(values < self.high, np.minimum(places, 1.0), 1.0)


@dataclass(frozen=True, eq=False)
class Family:
    build: Callable[[Sequence[float]], Model]
    scales: tuple[Scale, ...]
    ends: tuple[Array, Array] | None = None  # makes it the line between two places
    _recent: dict[tuple[float, ...], Kinetics | None] = field(default_factory=dict, init=False)

    @classmethod
    def spanning(cls, build: Callable[[Sequence[float]], Model], axes: Sequence[Array]) -> Family:
        """The family that covers these values of each parameter."""
        highs, scales = [float(values.max()) for values in axes], []
        for k, values in enumerate(axes):
            low = float(values.min())
            floor = max(low, 1e-200) if low > 0 else math.inf
            if low == 0 and _brings_mutation(build, [float(v.min()) for v in axes], k, highs[k]):
                floor = RAREST_MUTATION
            scales.append(Scale(low, highs[k], floor))
        return cls(build, tuple(scales))

    @property
    def parameters(self) -> int:
        return len(self.scales) if self.ends is None else 1

    def line(self, start: Array, end: Array) -> Family:
        return replace(self, ends=(start, end))

    def values(self, place: Iterable[float]) -> tuple[float, ...]:
        if self.ends is not None:
            place = self.ends[0] + next(iter(place)) * (self.ends[1] - self.ends[0])
        return tuple(scale.value(s) for scale, s in zip(self.scales, place, strict=True))

    def at(self, place: Iterable[float]) -> Kinetics | None:
        """The model at a place, or None where it is unsound."""
        values = self.values(place)
        if values not in self._recent:
            if len(self._recent) > 500:
                self._recent.clear()
            self._recent[values] = self.kinetics(values)
        return self._recent[values]

    def kinetics(self, values: Sequence[float]) -> Kinetics | None:
        try:
            return self.build(values).kinetics()
        except InputError:
            return None


def _brings_mutation(
    build: Callable[[Sequence[float]], Model], lows: list[float], k: int, high: float
) -> bool:
    try:
        return not build(lows).mutates and build([*lows[:k], high, *lows[k + 1 :]]).mutates
    except InputError:
        return False

"""The linearised flow round a stable limit cycle, on a grid that is even in time.

A displacement splits into a change of phase along the cycle, which lasts, and a transverse part
along the isochron, which decays. Arrays run over n nodes.

Displacements are those of d logarithms, of the strategies or species on the cycle: of x_i/x_last in
a game, of x_i for an open species, and in general of products that the totals leave free. These
keep their digits, and keep moving, where the cycle passes close to a face or a corner. A signed
variable of the environment is taken as it is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics, StateSpace
from qcyc.noise.floquet_steps import ShortSteps, StiffSteps
from qcyc.noise.linear_systems import in_pieces, sandwich

_FEWEST, _ENOUGH, _MOST = 256, 8192, 2**17  # nodes; only sharp spikes get more than enough
_MOST_VALUES = 2**23  # nodes times d², which gives a game of over 33 strategies fewer than enough
_ACCURATE = 1e-6  # the drift of Z · tangent round the cycle, which should be constant
_USABLE = 1e-2  # the same on the finest grid, as when the cycle crosses a kink of the flow
_ORBIT_ERROR = 1e-10  # of a mean share, in one harmonic
_TAIL = 1e-6  # of the strongest harmonic: the most that those of a smooth flow may be at n/4
_LONGEST_STEP = 0.2  # in units of the fastest time scale, for the trapezoidal rule


class LogRatios(NamedTuple):
    """The coordinates at each of some shares."""

    lift: Array  # (n, M, d): takes a displacement to that of the shares
    onto: Array  # (n, d, M): the reverse

    @classmethod
    def at(cls, space: StateSpace, x: Array, first: Array) -> LogRatios:
        """At the shares x (n, M) of a cycle, whose state `first` (M,) decides their choice."""
        if not space.is_simplices:
            dependent = space.commonest(first)
            ways = space.lift_without(dependent)[:, np.delete(space.sizes(first), dependent) > 0]
            onto = ways.T / np.where((x > 0) & ~space.is_signed, x, 1.0)[:, None]
            return cls(ways @ np.linalg.inv(onto @ ways), onto)
        present, eye = np.flatnonzero(first > 0), np.eye(space.strategies)
        same = space.population[:, None] == space.population
        last = (same * (first > 0) * np.arange(len(eye))).max(axis=1)
        free = present[last[present] != present]
        # x_i (1 - x_i) is taken as a sum over the others, which cannot cancel.
        pairs = x[:, :, None] * x[:, None, free] * (same - eye)[:, free]
        lift = eye[:, free] * pairs.sum(axis=1, keepdims=True) - pairs
        return cls(lift, (eye[free] - eye[last[free]]) / np.where(x > 0, x, 1.0)[:, None])

    def of(self, change: Array) -> Array:
        """(n, d), from changes (n, M) of the shares."""
        return (self.onto @ change[..., None])[..., 0]

    def shares(self, displacement: Array) -> Array:
        """(n, M), from displacements (n, d)."""
        return (self.lift @ displacement[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class FloquetGrid:
    """A cycle at n even times, and the linearised flow between them."""

    period: float
    x: Array  # (n, M): the cycle
    tangent: Array  # (n, d): dx/dθ, which is the flow over ω₀
    bend: Array  # (n, d): d²x/dθ²
    Z: Array  # (n, d): the phase response, with Z · tangent = 1
    method: ShortSteps | StiffSteps
    smooth: bool  # whether the grid converged, as it does if the cycle has no kink or fast mode

    @classmethod
    def of(
        cls, mean_field: Kinetics, orbit: Callable[[Array], Array], period: float
    ) -> FloquetGrid | None:
        """`orbit(times)` gives the shares round the cycle. None if no even grid resolves it."""
        space, n = mean_field.space, _FEWEST
        affordable = 2 ** int(np.log2(_MOST_VALUES / space.dimension**2))
        most = min(max(affordable, _FEWEST), _MOST)
        enough = min(most, _ENOUGH)
        while True:
            h = period / n
            x = orbit(np.arange(2 * n) * (h / 2))
            if ((space.sizes(x) > 0) != (space.sizes(x[0]) > 0)).any():
                return None  # a share underflows
            J, tangent, bend = _linearised(mean_field, x, period)
            fastest = np.abs(np.linalg.eigvals(J[:: n // 32])).max()
            if n < enough and h * fastest > _LONGEST_STEP:
                n = min(n * 2 ** int(np.ceil(np.log2(h * fastest / _LONGEST_STEP))), enough)
                continue
            # A fast decay may last for only a few nodes, so on a fine grid all are looked at.
            fastest = max(fastest, -J.trace(axis1=1, axis2=2).min()) if n >= enough else fastest
            stiff = h * fastest > _LONGEST_STEP
            with np.errstate(all="ignore"):
                method = StiffSteps(J, h) if stiff else ShortSteps(J, h)
                Z = _adjoint(method.propagators, tangent[0])
                scale = (Z * tangent).sum(axis=1)
            drift = np.abs(scale - 1).max()
            resolved = mean_field.process.may_have_kinks or _harmonics_fade(x)
            if resolved and drift < (_ACCURATE if n < enough else _USABLE):
                break
            if n == most:
                return None
            n = 2 * n if n < enough else min(4 * n, most)
        if stiff:  # the flow's own acceleration would magnify the orbit's error beyond use
            second = x[1::2] - 2 * x[::2] + np.roll(x[1::2], 1, axis=0)
            bend = LogRatios.at(space, x[::2], x[0]).of(second) * (n / np.pi) ** 2
        smooth = bool(drift < _ACCURATE and not stiff)
        return cls(period, x[::2], tangent, bend, Z / scale[:, None], method, smooth)

    @property
    def h(self) -> float:
        """The time between nodes."""
        return self.period / len(self.x)

    @property
    def frequency(self) -> float:
        return 2 * np.pi / self.period

    @cached_property
    def across(self) -> Array:
        """(n, d, d): the projection on to the transverse part."""
        return np.eye(self.Z.shape[1]) - self.tangent[:, :, None] * self.Z[:, None, :]

    @cached_property
    def steps(self) -> Array:
        """(n, d, d): each takes a displacement to its transverse part at the next node."""
        return np.roll(self.across, -1, axis=0) @ self.method.propagators @ self.across

    @cached_property
    def from_start(self) -> Array:
        """(n + 1, d, d): the transverse propagator from node 0 to each node, and round to 0."""
        return _products(self.steps)

    @cached_property
    def to_end(self) -> Array:
        """(n, d, d): the transverse propagator from each node on to node 0."""
        return _remaining_products(self.steps)

    @property
    def monodromy(self) -> Array:
        """(d, d). Its eigenvalues are the Floquet multipliers, with 0 for the trivial one."""
        return self.from_start[-1]

    def response(self, source: Array) -> Array:
        """(n, d): the periodic transverse y with dy/dt = J y + source (n, d)."""
        kicks = self.method.kicks(source[..., None], self.across)
        lap = (self.to_end[1:] @ kicks[:-1]).sum(axis=0) + kicks[-1]
        y = [np.linalg.solve(np.eye(len(lap)) - self.monodromy, lap)]
        for step, kick in zip(self.steps[:-1], kicks, strict=False):
            y.append(step @ y[-1] + kick)
        return np.array(y)[..., 0]

    def covariance(self, B: Array) -> Array:
        """(n, d, d): the periodic transverse C with dC/dt = J C + C Jᵀ + B (n, d, d)."""
        from scipy.linalg import solve_discrete_lyapunov

        kicks = self.method.variance_kicks(B, self.across)
        lap = sandwich(self.to_end[1:], kicks[:-1]).sum(axis=0) + kicks[-1]
        C = [solve_discrete_lyapunov(self.monodromy, lap)]
        for step, kick in zip(self.steps[:-1], kicks, strict=False):
            C.append(step @ C[-1] @ step.T + kick)
        return np.array(C)

    def integral(self, rate: Array) -> Array:
        """(n,): the periodic integral over time of `rate` (n,) less its mean; its own mean is 0."""
        harmonics = np.fft.rfft(rate)
        harmonics[1:] /= 1j * self.frequency * np.arange(1, len(harmonics))
        harmonics[0] = 0.0
        return np.fft.irfft(harmonics, len(rate))


def _harmonics_fade(x: Array) -> bool:
    """Whether the shares x (2n, M) round a cycle have no harmonics to speak of from n/4 up."""
    sizes = np.abs(np.fft.rfft(x, axis=0))
    allowed = _TAIL * sizes[1:].max(axis=0) + _ORBIT_ERROR * np.abs(x).sum(axis=0)
    return bool((sizes[len(x) // 8 :] <= allowed).all())


def _linearised(mean_field: Kinetics, x: Array, period: float) -> tuple[Array, Array, Array]:
    """J (2n, d, d) at the shares x (2n, M), and the tangent and bend (n, d) at every other one."""
    space, per_radian = mean_field.space, period / (2 * np.pi)

    def side_by_side(some: Array) -> Array:
        (flow, gradient), (lift, onto) = mean_field.linearise(some), LogRatios.at(space, some, x[0])
        growth = flow / np.where(some > 0, some, 1.0) * ~space.is_signed
        along = per_radian * flow[..., None]
        change = gradient @ lift - growth[..., None] * lift
        return onto @ np.concatenate([change, along, per_radian * gradient @ along], axis=-1)

    found = in_pieces(side_by_side, x, 4 * space.strategies**2)
    return found[..., :-2], found[::2, :, -2].copy(), found[::2, :, -1].copy()


def _products(steps: Array) -> Array:
    """steps[j - 1] … steps[0] for j = 0 … n, by doubling."""
    products, span = np.concatenate([np.eye(steps.shape[1])[None], steps]), 1
    while span < len(products):
        products[span:] = products[span:] @ products[:-span]
        span *= 2
    return products


def _remaining_products(steps: Array) -> Array:
    """steps[n - 1] … steps[j] for j = 0 … n - 1."""
    return _products(steps[::-1].swapaxes(1, 2))[:0:-1].swapaxes(1, 2)


def _adjoint(steps: Array, tangent: Array) -> Array:
    """The periodic solution of the adjoint equation, whose product with `tangent` at 0 is 1."""
    remaining = _remaining_products(steps)
    if not np.isfinite(remaining).all():
        return np.full(steps.shape[:2], np.nan)
    bordered = np.vstack([remaining[0].T - np.eye(len(tangent)), tangent])
    at_start = np.linalg.lstsq(bordered, np.eye(len(bordered))[-1])[0]
    return at_start @ remaining

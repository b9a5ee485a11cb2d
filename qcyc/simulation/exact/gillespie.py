"""Exact runs that are sampled at even times, by whichever method takes single events fastest."""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model.process import player_unit
from qcyc.native.distributions import distributions
from qcyc.simulation.exact import direct, pairwise, scheduler, uniformised
from qcyc.simulation.exact.buffers import SampleBuffers
from qcyc.simulation.exact.event import Emitter
from qcyc.simulation.exact.scheduler import vector_width
from qcyc.simulation.run_spec import RunSpec

__all__ = ["METHODS", "begin", "proceed", "vector_width"]


class Method(NamedTuple):
    emitter: type[Emitter]
    module: ModuleType  # with `begin`, `record_samples`, `idle_lane` and `progress`


METHODS = {
    "direct": Method(direct.DirectEmitter, direct),
    "uniformised": Method(uniformised.UniformisedEmitter, uniformised),
    "pairwise": Method(pairwise.PairwiseEmitter, pairwise),
}


def begin(spec: RunSpec, runs: range) -> Arrays:
    states = scheduler.new_states(spec.generators(runs), spec.start, spec.N)
    METHODS[spec.exact_method].module.begin(spec, states)
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events, or until the block's window of samples is full."""
    states, (emitter, method) = block["states"], METHODS[spec.exact_method]
    kernel = scheduler.choose_kernel(spec, emitter, len(states))
    # A run that was absorbed in an earlier window keeps the time that it was given then.
    absorbed = np.where(np.isnan(block["absorbed"]), np.nan, np.inf)
    hooks = scheduler.Hooks(method.record_samples, method.idle_lane)
    shared = scheduler.shared_constants(spec.kinetics)
    with distributions() as random:
        buffers = SampleBuffers(
            block["samples"],
            block["taken"],
            absorbed,
            int(block["first"]),
            float(spec.dt * spec.N),
            player_unit(spec.N),
            random,
        )
        scheduler.advance(kernel, hooks, states, shared, buffers, effort)

    new = np.isfinite(absorbed)
    block["absorbed"][new] = np.maximum(spec.burn_in + absorbed[new] / spec.N, 0.0)
    block["events"][:], ahead = method.progress(states)
    block["clock"][:] = spec.burn_in + block["taken"] * spec.dt - ahead / spec.N

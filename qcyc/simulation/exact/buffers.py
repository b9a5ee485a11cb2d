"""Where the runs of a block put their samples."""

from __future__ import annotations

from typing import NamedTuple

from qcyc.arrays import Array
from qcyc.native.distributions import Distributions


class SampleBuffers(NamedTuple):
    """Times are in units of 1/N."""

    samples: Array  # counts (run, sample, strategy), in a window that starts at sample `first`
    taken: Array  # (run,): how many samples each has given
    absorbed: Array  # (run,): when each came to a state that it cannot leave, or NaN
    first: int
    interval: float  # between samples
    unit: float  # the amount of one player
    random: Distributions

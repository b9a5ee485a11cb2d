"""One step of the exact engine in each SIMD lane, as straight-line code traced from the rates.

A group of lanes is an array with a column for each lane, and these rows:

    0 … 3        the SFC64 generator, as bit patterns; the last counts its draws
    WAIT         counts down; below 0, the run needs the attention of scalar code
    LAST_WAIT    WAIT before the latest step
    OWN …        rows that a method uses as it likes
    AMOUNTS …    the population, then as many rows again for the population before that step

The rows for "before" are written only when some lane needs attention.

A step is a long chain of dependent instructions. So it is cut into stages, and each stage is
done for every group before the next begins: the processor then always has independent work.
Further rows, beyond those of a run's state, carry values from one stage to the next.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from itertools import accumulate, permutations
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

import qcyc.native.elementary  # noqa: F401  (registers exp and logistic for traced numbers)
from qcyc.model.kinetics import JumpProcess, contest, count_constants, transition_rates
from qcyc.model.rules import RULES
from qcyc.native.routines import data_pointer
from qcyc.native.trace import Traced, Tracer

DRAWS, WAIT, LAST_WAIT, OWN, AMOUNTS = 3, 4, 5, 6, 12
_HOISTED = 3  # constants, of which Δ is the last


class Kernel(NamedTuple):
    """All that fixes the machine code. The width and the stages have no effect on the numbers."""

    process: JumpProcess
    moderate: bool
    method: type[Stage]
    width: int
    stages: tuple[tuple[str, ...], ...]

    @property
    def state_rows(self) -> int:
        return AMOUNTS + 2 * self.process.strategies

    @property
    def rows(self) -> int:
        return self.state_rows + 2 + self.process.strategies


class Stage(ABC):
    """Emits some parts of a step for one group. A value that it lacks, it finds in its row."""

    def __init__(self, kernel: Kernel, t: Tracer, lanes: ir.Value, constants: list[Traced]) -> None:
        self.process, self.t, self.lanes, self.constants = kernel.process, t, lanes, constants
        M, first = self.process.strategies, kernel.state_rows
        self.amounts = [self.row(AMOUNTS + i) for i in range(M)]
        self._rows = {  # of the values that may cross from one stage to the next
            "change": range(first, first + 1),
            "mean": range(first + 1, first + 2),
            "fitness": range(first + 2, kernel.rows),
        }
        self.made: dict[str, list[Traced]] = {}
        self.due: ir.Value | None = None

    def row(self, index: int) -> Traced:
        return self.t.load(self.lanes, index)

    def take(self, name: str) -> list[Traced]:
        return self.made.pop(name, None) or [self.row(index) for index in self._rows[name]]

    def hand_on(self) -> None:
        for name, values in self.made.items():
            for row, value in zip(self._rows[name], values, strict=True):
                self.t.store(self.lanes, row, value)

    def score(self) -> None:
        self.made["fitness"], mean, _ = contest(self.process, self.constants, self.amounts)
        if math.isnan(RULES[self.process.rule].g(1.0, 1.0, math.nan, 1.0)):  # the rule uses it
            self.made["mean"] = [mean]

    def weigh(self) -> None:
        scores = self.take("fitness"), self.take("mean")[0]
        rates = transition_rates(self.process, self.constants, self.amounts, scores=scores)
        self.made["levels"] = list(accumulate(rates.values()))

    @abstractmethod
    def draw(self) -> None:
        """Make the step's random numbers."""

    @abstractmethod
    def choose(self) -> None:
        """Call `happen` and `attend`."""

    def uniforms(self, count: int) -> list[Traced]:
        """Draws of SFC64, each one of the 2^52 floats from 1 up to 2."""
        t, ops = self.t, self.t.builder
        a, b, c, draws = (t.to_bits(self.row(index)) for index in range(4))
        uniforms = []
        for _ in range(count):
            out = ops.add(ops.add(a, b), draws)
            a, b, c, draws = (
                ops.xor(b, ops.lshr(b, t.bits(11))),
                ops.add(c, ops.shl(c, t.bits(3))),
                ops.add(t.intrinsic("llvm.fshl", c, c, t.bits(24)), out),
                ops.add(draws, t.bits(1)),
            )
            uniforms.append(t.from_bits(ops.or_(ops.lshr(out, t.bits(12)), t.to_bits(1.0))))
        for index, word in enumerate((a, b, c, draws)):
            t.store(self.lanes, index, t.from_bits(word))
        return uniforms

    def happen(self, below: list[ir.Value]) -> None:
        """Choose the first event whose level the pick is below, or none.

        The floats 2, -2 and 0 differ only in their top two bits, so one word holds twice the
        change of up to 32 strategies, and choosing among the events costs one blend each.
        """
        t, M = self.t, self.process.strategies
        assert M <= 32
        word = t.bits(0)
        for mask, (old, new) in reversed(list(zip(below, permutations(range(M), 2), strict=True))):
            word = t.builder.select(mask, t.bits(3 << 62 - 2 * old | 1 << 62 - 2 * new), word)
        self.made["change"] = [t.from_bits(word)]

    def move(self) -> None:
        """Change the population."""
        t, ops = self.t, self.t.builder
        word = t.to_bits(self.take("change")[0])
        for k, amount in enumerate(self.amounts):
            twice = t.from_bits(ops.and_(ops.shl(word, t.bits(2 * k)), t.bits(3 << 62)))
            self.amounts[k] = amount + twice * self.constants[-1]
            t.store(self.lanes, AMOUNTS + k, self.amounts[k])

    def attend(self, mask: ir.Value, kept: dict[int, Traced]) -> None:
        """If any lane is in `mask`, keep these rows and the population as it was, and stop."""
        self.due = self.t.any(mask)
        before = dict(enumerate(self.amounts, AMOUNTS + self.process.strategies))
        with self.t.builder.if_then(self.due, likely=False):
            for row, value in (kept | before).items():
                self.t.store(self.lanes, row, value)


def _emit(kernel: Kernel, b: ir.IRBuilder, arrays: list[Any], groups: Any, most: Any) -> ir.Value:
    lanes, due, shared = arrays
    whole, count = most.type, count_constants(kernel.process) + 1
    # Loaded ahead of the loops, so that what depends on Δ alone is computed once.
    head = [Tracer(b, kernel.width).broadcast(shared, i).code for i in range(_HOISTED)]
    done, stop = (cgutils.alloca_once_value(b, value) for value in (most, cgutils.false_bit))

    def for_every_group(parts: tuple[str, ...]) -> None:
        with cgutils.for_range(b, groups) as group:
            t = Tracer(b, kernel.width, kernel.moderate)
            constants = [Traced(t, code) for code in head]
            constants += [t.broadcast(shared, i) for i in range(_HOISTED, count)]
            own = b.gep(lanes, [b.mul(group.index, whole(kernel.rows * kernel.width))])
            stage = kernel.method(kernel, t, own, constants)
            for part in parts:
                getattr(stage, part)()
            stage.hand_on()
            if stage.due is not None:
                with b.if_then(stage.due, likely=False):
                    b.store(whole(1), b.gep(due, [group.index]))
                    b.store(cgutils.true_bit, stop)

    order = sum(kernel.stages, ())
    if ahead := order[order.index("move") + 1 :]:  # these prepare the next step
        for_every_group(ahead)
    with cgutils.for_range(b, most) as step:
        for parts in kernel.stages:
            for_every_group(parts)
        with b.if_then(b.load(stop), likely=False):
            b.store(b.add(step.index, whole(1)), done)
            step.do_break()
    return b.load(done)


def steps_in_lanes(kernel: Kernel) -> Any:
    """`steps(lanes, due, shared, groups, most)` for compiled code.

    It does up to `most` steps in the first `groups` groups, and returns how many. It stops when a
    lane needs attention, and marks that lane's group in `due`. `shared` holds the model's
    constants, and then half of one player's amount.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        arrays = [data_pointer(context, builder, signature.args[i], values[i]) for i in range(3)]
        return _emit(kernel, builder, arrays, *values[3:])

    def typed(typing: Any, lanes: Any, due: Any, shared: Any, groups: Any, most: Any) -> Any:
        return types.int64(lanes, due, shared, types.int64, types.int64), emit

    return intrinsic(typed)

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

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import Number, less, where
from qcyc.model.formula import Formula, symbol
from qcyc.native import programs
from qcyc.native.routines import data_pointer
from qcyc.native.trace import Traced, Tracer
from qcyc.simulation.exact.conditions import ConditionCode

DRAWS, WAIT, LAST_WAIT, OWN, AMOUNTS = 3, 4, 5, 6, 12
_STRATEGIES_IN_A_WORD = 32
_MOST_UNROLLED_EVENTS = 400


class Kernel(NamedTuple):
    """All that fixes the machine code. The width and the stages have no effect on the numbers."""

    process: JumpProcess
    moderate: bool  # whether every argument of a `logistic` is known to be small
    method: type[Emitter]
    width: int
    stages: tuple[tuple[str, ...], ...]
    conditions: ConditionCode | None = None  # that end a run

    @property
    def state_rows(self) -> int:
        return AMOUNTS + 2 * self.process.strategies

    @property
    def rows(self) -> int:
        return self.state_rows + 1 + len(self.process.intermediates)


class Emitter(ABC):
    """Emits some parts of a step for one group. A value that it lacks, it finds in its row.

    `lanes` points to the group's array, and `shared` to the array that `steps_in_lanes` describes.
    """

    def __init__(self, kernel: Kernel, t: Tracer, lanes: ir.Value, shared: ir.Value) -> None:
        self.process, self.t, self.lanes, self.shared = kernel.process, t, lanes, shared
        self.conditions = kernel.conditions
        M, first = self.process.strategies, kernel.state_rows
        self.amounts = [self.row(AMOUNTS + i) for i in range(M)]
        self.half_player = t.broadcast(shared, len(self.process.constants))
        self._rows = {  # of the values that may cross from one stage to the next
            "change": range(first, first + 1),
            "fitness": range(first + 1, kernel.rows),
        }
        self.made: dict[str, list[Traced]] = {}
        self.due: ir.Value | None = None
        # Then an event is one word of changes, and otherwise the number from × M + to.
        self._few = M <= _STRATEGIES_IN_A_WORD and len(self.process.events) <= _MOST_UNROLLED_EVENTS

    def evaluate(
        self, formulas: Sequence[Formula | float], known: Sequence[tuple[Formula, Number]] = ()
    ) -> list[Number]:
        """Formulas of the constants and the present amounts, given the values of some parts."""
        program = self.process.program(formulas, *(part for part, _ in known))
        given = [*self.amounts, *(value for _, value in known)]
        return programs.values(self.t, program, self.shared, given)

    def row(self, index: int) -> Traced:
        return self.t.load(self.lanes, index)

    def take(self, name: str) -> list[Traced]:
        return self.made.pop(name, None) or [self.row(index) for index in self._rows[name]]

    def spill(self) -> None:
        for name, values in self.made.items():
            for row, value in zip(self._rows[name], values, strict=True):
                self.t.store(self.lanes, row, value)

    def fitness(self) -> None:
        """Compute the process's `intermediates`, which for a game are the fitnesses."""
        self.made["fitness"] = self.evaluate(self.process.intermediates)

    @abstractmethod
    def draw(self) -> None:
        """Make the step's random numbers."""

    @abstractmethod
    def choose(self) -> None:
        """Call `select_event` and `flag_lanes`."""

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

    def select_event(self, pick: Traced, of_total: bool) -> tuple[Traced, ir.Value]:
        """Choose the first event whose cumulative propensity exceeds the pick, or none.

        With `of_total`, `pick` lies from 1 to 2, and stands for (pick - 1) × the total rate.
        Returns the total rate, and the mask of the lanes in which an event happens.
        """
        t, process = self.t, self.process
        known = list(zip(process.intermediates, self.take("fitness"), strict=True))
        if not self._few:
            return self._select_among_many(pick, of_total, known)
        rates = self.evaluate(process.propensities, known)
        cumulative = [Traced(t, t.raw(x)) for x in accumulate(rates)]
        total = cumulative[-1]
        pick = pick * total + -total if of_total else pick
        below = [t.compare(pick, "<", threshold) for threshold in cumulative]
        # The floats 2, -2 and 0 differ only in their top two bits, so one word holds twice the
        # change of up to 32 strategies, and choosing among the events costs one blend each.
        word = t.bits(0)
        for mask, (old, new) in reversed(list(zip(below, process.events, strict=True))):
            word = t.builder.select(mask, t.bits(3 << 62 - 2 * old | 1 << 62 - 2 * new), word)
        self.made["change"] = [t.from_bits(word)]
        return total, below[-1]

    def _select_among_many(
        self, pick: Traced, of_total: bool, known: list[tuple[Formula, Traced]]
    ) -> tuple[Traced, ir.Value]:
        """As `select_event`, but as one formula, which can then run as a loop."""
        M, drawn = self.process.strategies, symbol("engine.pick")
        cumulative = list(accumulate(self.process.propensities))
        threshold = (drawn - 1.0) * cumulative[-1] if of_total else drawn
        number: Number = 0.0  # from 0 to 0, which changes nothing
        for reached, (old, new) in reversed(
            list(zip(cumulative, self.process.events, strict=True))
        ):
            number = where(less(threshold, reached), float(old * M + new), number)
        total, chosen = self.evaluate([cumulative[-1], number], [*known, (drawn, pick)])
        self.made["change"] = [chosen]
        return total, self.t.compare(chosen, ">", 0.0)

    def _twice_the_changes(self) -> list[Traced]:
        t, ops, M = self.t, self.t.builder, self.process.strategies
        (change,) = self.take("change")
        if self._few:
            word = t.to_bits(change)
            shifted = (ops.shl(word, t.bits(2 * k)) for k in range(M))
            return [t.from_bits(ops.and_(bits, t.bits(3 << 62))) for bits in shifted]
        old = t.apply("llvm.floor", (change + 0.5) * (1 / M))
        new = change + old * -float(M)
        gained, lost = (
            [t.select(t.compare(x, "==", k), 2.0, 0.0) for k in range(M)] for x in (new, old)
        )
        return [a - b for a, b in zip(gained, lost, strict=True)]

    def move(self) -> None:
        """Change the population."""
        for k, twice in enumerate(self._twice_the_changes()):
            self.amounts[k] = self.amounts[k] + twice * self.half_player
            self.t.store(self.lanes, AMOUNTS + k, self.amounts[k])

    def flag_lanes(self, mask: ir.Value, kept: dict[int, Traced]) -> None:
        """If any lane is in `mask`, keep these rows and the population as it was, and stop."""
        self.due = self.t.any(mask)
        before = dict(enumerate(self.amounts, AMOUNTS + self.process.strategies))
        with self.t.builder.if_then(self.due, likely=False):
            for row, value in (kept | before).items():
                self.t.store(self.lanes, row, value)


def _emit(kernel: Kernel, b: ir.IRBuilder, arrays: list[Any], groups: Any, most: Any) -> ir.Value:
    lanes, due, shared = arrays
    whole = most.type
    done, stop = (cgutils.alloca_once_value(b, value) for value in (most, cgutils.false_bit))

    def for_every_group(parts: tuple[str, ...]) -> None:
        with cgutils.for_range(b, groups) as group:
            t = Tracer(b, kernel.width, kernel.moderate)
            own = b.gep(lanes, [b.mul(group.index, whole(kernel.rows * kernel.width))])
            stage = kernel.method(kernel, t, own, shared)
            for part in parts:
                getattr(stage, part)()
            stage.spill()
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
    lane needs attention, and marks that lane's group in `due`. `shared` holds the process's
    constants, half of one player's amount, and then the numbers of any conditions.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        arrays = [data_pointer(context, builder, signature.args[i], values[i]) for i in range(3)]
        return _emit(kernel, builder, arrays, *values[3:])

    def typed(typing: Any, lanes: Any, due: Any, shared: Any, groups: Any, most: Any) -> Any:
        return types.int64(lanes, due, shared, types.int64, types.int64), emit

    return intrinsic(typed)

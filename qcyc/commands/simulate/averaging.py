"""Which kind of average `simulate` gives, from when, and over how long a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import mix
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.common.starts import reachable_face
from qcyc.commands.plan import Runner
from qcyc.commands.simulate.scouting import send_scouts
from qcyc.config import Case, Simulation
from qcyc.flow.attractors import Attractor
from qcyc.model.imitation import MatrixImitation
from qcyc.noise.window import Window, choose_window, rounded
from qcyc.simulation import cost
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.long_run import LongRun
from qcyc.simulation.statistics.outlook import Landscape, Outlook
from qcyc.simulation.statistics.settling import Settled

# A fair cost, as forecast seconds of one core. Each is more if the runs cost more in any case.
SCOUT_SECONDS = 8.0
FINE_SECONDS = 4.0  # of runs that are lengthened to make their errors small
FAIR_SECONDS = 40.0  # of runs that are lengthened to give averages at all
_FINE_MULTIPLE, _FAIR_MULTIPLE = 5, 16  # of the cost of the usual window
_MOST_SAMPLES = 2**26  # over all runs, that a chosen duration may need with a given dt
_MOST_ROUNDS = 2**20  # in a given duration, up to which each may be sampled
_SAMPLES_WITHOUT_FLOW = 1000  # few, since each holds every one of very many strategies
_TURNS, _DRIFT_TIMES = 4, 32  # a neutral mutant in N takes over, and that takes a time of about N
NO_FLOW = "so many strategies have no flow by which to judge the long run"


class Kind(StrEnum):
    """The attribute `averages`."""

    PROCESS = "long run"
    ATTRACTOR = "one attractor"
    WINDOW = "recorded window"
    NONE = "none"


@dataclass(frozen=True, eq=False)
class Averaging:
    kind: Kind
    reason: str = ""  # why the averages are over the window, or why there are none
    landscape: Landscape | None = None
    outlook: Outlook | None = None
    long_run: LongRun | None = None  # known at once, or else after the scouts
    pace: float | None = None  # the events of one run in unit time, if scouts have measured it
    settled: Settled | None = None  # with an environment or demes, in place of the last four
    may_be_absorbed: bool = False  # whether the runs are likely to be, and soon

    @property
    def home(self) -> Attractor | None:
        """The attractor that sets the runs' time scales."""
        if self.outlook:
            return self.outlook.territory.home
        return self.landscape.first if self.landscape else None

    @property
    def needs_scouts(self) -> bool:
        return self.outlook is not None and self.long_run is None

    def failed(self, reason: str) -> Averaging:
        return Averaging(Kind.NONE, reason, self.landscape)


SOON_ABSORBED = Averaging(
    Kind.WINDOW, "the runs are soon absorbed, or lose a part for good", may_be_absorbed=True
)


def foresee(case: Case, start: Array, reference: ReferencePoint | None, runs: int) -> Averaging:
    """The kind of average that the case asks for, and what the flow alone tells of it."""
    settings = case.simulation or Simulation()
    if not case.model().has_formulas:
        return Averaging(Kind.WINDOW, NO_FLOW)
    landscape = Landscape(reachable_face(case, start, reference), start)
    if landscape.first is None:
        reason = "the flow leads to no attractor"
        return Averaging(Kind.WINDOW, reason, may_be_absorbed=not case.model().has_mutation)
    if not landscape.first.varying.any():
        reason = "the runs will be absorbed, but none was within this `duration`"
        return Averaging(Kind.NONE, reason, landscape, may_be_absorbed=True)
    if case.is_synchronous and landscape.first.period and not samples_every_round(settings):
        return Averaging(Kind.WINDOW, "samples every `dt` rounds may meet only part of the orbit")
    chosen = case.near is not None or not isinstance(settings.start, str)
    if chosen and landscape.is_decided:
        return _of(landscape, landscape.of_first_attractor(), runs)
    return _of(landscape, landscape.of_whole_process(), runs)


def samples_every_round(settings: Simulation) -> bool:
    """Whether dt is 1, or may be chosen so, as an orbit of discrete generations needs."""
    return settings.dt == 1 or (settings.dt is None and (settings.duration or 0) <= _MOST_ROUNDS)


def _of(landscape: Landscape, outlook: Outlook, runs: int) -> Averaging:
    home = outlook.territory.home
    kind = Kind.ATTRACTOR if outlook.territory.rivals else Kind.PROCESS
    averaging = Averaging(kind, "", landscape, outlook)
    if outlook.cut_off:
        return averaging.failed(
            f"runs all but never pass from {where(outlook.cut_off)} to {where(home)}, which seems "
            "to hold the process at least as long"
        )
    if outlook.follows_flow:
        return replace(averaging, long_run=LongRun(outlook, runs, landscape.transient(home, runs)))
    return averaging


def where(attractor: Attractor) -> str:
    """An attractor in words."""
    kind = "the cycle through" if attractor.period else "the attractor at"
    return f"{kind} {mix(attractor.states[0])}"


def scouted(
    averaging: Averaging, case: Case, spec: RunSpec, runs: int, seconds: float, runner: Runner
) -> Averaging:
    """With what scouts find. The runs `spec` would take about that many seconds."""
    landscape, outlook = averaging.landscape, averaging.outlook
    assert landscape is not None and outlook is not None
    home, duration = outlook.territory.home, (case.simulation or Simulation()).duration
    starts = [spec.start, landscape.counts(home), *(trap.counts for trap in outlook.traps)]
    observables = tuple(case.observe.values())
    # What scouts cannot see in a far longer time than all the runs together, the runs will not.
    longest = math.inf if duration is None else 8 * duration * runs
    budget = max(SCOUT_SECONDS, seconds if duration else _FINE_MULTIPLE * seconds)
    scouting = send_scouts(runner, spec, starts, outlook, observables, budget, longest)
    report, length = scouting.report, scouting.length
    if not report.held and outlook.territory.rivals:  # it is too shallow to count as an attractor
        whole = _of(landscape, landscape.of_whole_process(), runs)
        return scouted(whole, case, spec, runs, seconds, runner) if whole.needs_scouts else whole
    if not report.held:
        return SOON_ABSORBED
    if not report.settled:
        wells = [where(well) for well in landscape.wells[:2]]
        cause = "rare events, such as new mutants, come too seldom"
        if len(wells) > 1 and not outlook.territory.rivals:
            cause = f"runs pass too seldom between {wells[0]} and {wells[1]}"
        return averaging.failed(
            f"{cause}, and trial runs still showed where they began after a time of {length:.2g}"
        )
    transient = report.transient(runs)
    if case.is_synchronous and home.period:  # scouts inside the orbit seem to have arrived already
        transient = max(transient, landscape.transient(home, runs))
    long_run = LongRun(outlook, runs, transient, report)
    return replace(averaging, long_run=long_run, pace=scouting.events_in_unit_time)


def fit_window(
    averaging: Averaging, settings: Simulation, usual: Window, spec: RunSpec
) -> tuple[Averaging, Window]:
    """The window to record. `spec` is of runs in the `usual` one, which the flow's modes give."""
    if (long_run := averaging.long_run) is None:
        return averaging, usual
    least = max(long_run.least_duration, long_run.transient + usual.dt)
    if settings.duration is not None:
        if least <= usual.duration:
            return averaging, usual
        return averaging.failed(
            f"the `duration` is too short, as the runs need a time of {long_run.transient:.3g} to "
            f"forget their start, and of {least:.3g} for any average; leave it out, or make it "
            f"about {long_run.wanted_duration:.2g}"
        ), usual
    runs, states = long_run.runs, long_run.outlook.territory.home.states
    events = runs * (averaging.pace or cost.events(spec, 1, states) / spec.span) * spec.span
    in_a_second = spec.span / max(cost.seconds(spec, runs, events), 1e-300)
    fine = max(FINE_SECONDS * in_a_second, _FINE_MULTIPLE * usual.duration)
    fair = max(FAIR_SECONDS * in_a_second, _FAIR_MULTIPLE * usual.duration)
    if settings.dt is not None:
        fair = min(fair, max(_MOST_SAMPLES / runs, _FAIR_MULTIPLE * usual.samples) * usual.dt)
    if least > fair:
        return averaging.failed(
            f"the runs need a time of {long_run.transient:.2g} to forget their start, which is "
            f"beyond a fair cost; fewer `runs`, or a `duration` of {2 * least:.1g}, would do"
        ), usual
    duration = min(long_run.wanted_duration, max(fine, 1.25 * least), fair)
    in_rounds, home = spec.kinetics.process.is_synchronous, long_run.outlook.territory.home
    keeps_dt = settings.dt is not None or (in_rounds and bool(home.period))
    window = long_run.window(usual, duration, keeps_dt)
    return averaging, replace(window, dt=float(math.ceil(window.dt))) if in_rounds else window


def window_without_flow(case: Case, runs: int) -> Window:
    """The window for a game too large to have a flow, with what is not given chosen.

    The runs outlast neutral drift, and at a fair cost every strategy has a few turns as resident.
    """
    settings, kinetics = case.simulation or Simulation(), case.model().kinetics(case.N)
    duration, dt, N = settings.duration, settings.dt, max(kinetics.players)
    if duration is None:
        arrivals = MatrixImitation(kinetics).mutant_arrivals()
        turns = _TURNS * kinetics.space.strategies * N / arrivals if arrivals else 0.0
        affordable = FAIR_SECONDS / (
            runs * cost.event_rate(kinetics, kinetics.centre) * cost.AMONG_PRESENT
        )
        duration = rounded(min(max(turns, _DRIFT_TIMES * N), affordable), up=False)
        if dt is not None:
            return Window(min(math.ceil(duration / dt), 8 * _SAMPLES_WITHOUT_FLOW), dt)
    return choose_window(np.zeros(0), duration, dt or duration / _SAMPLES_WITHOUT_FLOW)

"""A case from its config: which parameters it has, and whether the command can run on it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from qcyc.config.case import Case
from qcyc.config.build.games import read_game, read_mutation, uses
from qcyc.config.build.initial_state import read_near, read_simulation
from qcyc.config.build.factories import ModelFactory
from qcyc.config.schema.sections import Config, Parameters, keys_of
from qcyc.config.syntax.spelling import listing, nearest
from qcyc.config.build.axes import SWEEPS, check_sweep, read_axes
from qcyc.config.schema.validation import home_of, nearest_key
from qcyc.errors import InputError

DEFAULTS = {"u": 0.0, "w": 1.0, "mu": 0.0}
_MEANINGS = {"u": "mutation rate", "w": "intensity of selection", "mu": "rate of switching"}
_SIMULATING = ("spectrum", "compare", "simulate")


@dataclass
class CaseReader:
    """Reads in two steps, since whether a name is an error depends on the other cases."""

    config: Config
    notes: list[InputError] = field(default_factory=list)

    def __post_init__(self) -> None:
        config = self.config
        given = dict(config.parameters or ())
        self.given = {name: value for name, value in given.items() if value is not None}
        sections = {"follow": config.follow or {}, "grid": config.grid or {}}
        self.swept = {f"{key}.{name}": name for key, names in sections.items() for name in names}
        self.game = read_game(config, self.given, self.swept.values())
        self.mutation = read_mutation(config, len(self.game.strategies))
        exponential = config.fitness == "exponential"
        self.factory = ModelFactory(self.game.payoffs, config.rule, exponential, self.mutation)
        self.uses = {**(uses(self.mutation) if self.mutation else {}), **self.game.uses}
        # With a matrix, u means something only where the matrix uses it.
        general = [name for name in keys_of(Parameters) if name != "u" or not self.mutation]
        self.usable = list(dict.fromkeys([*self.game.defaults, *self.uses, *general]))

    def check_names(self, usable_elsewhere: Collection[str]) -> None:
        for name, value in self.given.items():
            if name not in usable_elsewhere and (name, value) != ("u", 0):
                raise self._unused(name, f"parameters.{name}")
        for key, name in self.swept.items():
            if name not in self.usable:
                raise self._unused(name, key)

    def _unused(self, name: str, key: str) -> InputError:
        if name == "u":
            message = "has no effect, since the `mutation` matrix does not use it"
            return InputError(f"{message}; remove it (u=null), or write the matrix with it", key)
        home = home_of(name) or ""
        close = nearest(name, self.usable)
        if name in self.game.strategies:
            close = None
        elif home and not home.startswith("parameters."):
            close = home
        elif not close:
            close = nearest_key(name)
        advice = f"did you mean `{close}`?" if close else "remove it"
        known = f"The parameters here are {listing(self.usable)}."
        return InputError(f"is not used by this game; {advice}{'' if close else '.'} {known}", key)

    def case(self, command: str, name: str, seed: int) -> Case:
        config, strategies = self.config, self.game.strategies
        section = SWEEPS.get(command)
        sweeps = {"follow": config.follow, "grid": config.grid}
        axes = {
            key: read_axes(key, sweep, self.notes if key == section else [])
            for key, sweep in sweeps.items()
        }
        active = axes[section] if section else []
        values = {**self.game.defaults, **DEFAULTS, **self.given}
        values = {key: value for key, value in values.items() if key in self.usable}
        N = self.given.get("N")
        for axis in active:
            if axis.name != "N" or "N" in self.uses:
                values.setdefault(axis.name, float(axis.values[0]))
        self._check_needs(command, {*values, *(axis.name for axis in active)})
        simulation = None
        if config.simulation is not None and command in _SIMULATING:
            simulation = read_simulation(config.simulation, strategies, N)
        case = Case(
            name,
            strategies,
            config.rule,
            values,
            self.factory,
            N,
            read_near(config.near, strategies, N),
            seed,
            simulation,
            axes["follow"][0] if axes["follow"] else None,
            (axes["grid"][0], axes["grid"][1]) if axes["grid"] else None,
        )
        check_sweep(command, case, active)
        for name, meaning in _MEANINGS.items():
            if name in self.game.uses:
                message = f"uses `{name}`, which is also the {meaning}; rename it if they differ"
                self.notes.append(InputError(message, self.game.uses[name]))
        return case

    def _check_needs(self, command: str, known: Collection[str]) -> None:
        if command == "phasediagram" and not self.config.grid:
            example = "{c: {from: 0.1, to: 2, points: 50}, u: [0.001, 0.01, 0.1]}"
            raise InputError(f"is missing; add two parameters, as in `grid: {example}`", "grid")
        for name, key in self.uses.items():
            if name in known:
                continue
            if name in self.swept.values():
                reason = f"`{name}` is only swept, and `{command}` needs one value"
                raise InputError(f"{reason}; add it to `parameters`, or pass {name}=VALUE", key)
            counted = self.game.strategies if hasattr(self.config.game, "group_size") else ()
            close = nearest(name, [*self.given, *counted])
            advice = f", or did you mean `{close}`?" if close else ""
            raise InputError(f"`{name}` has no value; add it to `parameters`{advice}", key)
        runs = self.config.simulation.runs if self.config.simulation else None
        finite = command in ("simulate", "exact") or (command in _SIMULATING and runs)
        if finite and "N" not in known:
            message = f"is missing, and `{command}` needs the number of players here; add `N: 100`"
            raise InputError(message, "parameters.N")

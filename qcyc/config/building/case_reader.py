"""A case from its config: which parameters it has, and whether the command can run on it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from qcyc.config.building.axes import check_axes, read_axes
from qcyc.config.building.binding import Binder
from qcyc.config.building.deme_starts import START_IN
from qcyc.config.building.environment import held_variables, read_variables
from qcyc.config.building.fit import FitReader
from qcyc.config.building.initial_state import START, expressions_in, read_simulation, uses_in_state
from qcyc.config.building.models import in_environment, in_space, read_model
from qcyc.config.building.observables import GameNames, is_of_the_game
from qcyc.config.building.parameters import Uses, closure, in_order
from qcyc.config.building.state_names import StateNames
from qcyc.config.building.update import check_rounds
from qcyc.config.case import EXACT_PARTS, Axis, Case, Escape, Simulation
from qcyc.config.fit import Fit
from qcyc.config.needs import Needs
from qcyc.config.schema.sections import SWEEPS, Config, EscapeSection
from qcyc.config.schema.validation import home_of, nearest_key
from qcyc.config.schema.values import Amounts
from qcyc.config.syntax.expression import CONSTANTS, Expression, as_written
from qcyc.config.syntax.spelling import listing, nearest, quoted
from qcyc.errors import InputError

_GRID = "{c: {from: 0.1, to: 2, points: 50}, u: [0.001, 0.01, 0.1]}"


class CaseReader:
    """Turns the checked `config` of one case into a `Case`, for one `command`.

    It does so in steps, since a parameter that this case does not use is an error only if no other
    case uses it. Making the reader finds the `usable` names; `check_names` then takes those of all
    cases; and `case` gives the result.
    """

    def __init__(self, config: Config, command: Needs) -> None:
        self.config, self.command = config, command
        self.notes: list[InputError] = []  # warnings, which the caller locates and logs
        self.escape = config.escape or EscapeSection()
        self.given = {name: v for name, v in config.parameters or () if v is not None}
        self.held = held_variables(config)
        self.given |= self.held
        self.derived = in_order({k: v for k, v in self.given.items() if isinstance(v, Expression)})
        # The dotted key and the name of each swept parameter, whichever command sweeps it.
        self.swept = {
            f"{key}.{name}": name for key in SWEEPS for name in getattr(config, key) or ()
        }
        # The section that this command sweeps.
        self.section = next(
            (key for key in SWEEPS if self.reads(key) and getattr(config, key)), None
        )
        self.fit = FitReader(config.fit, self.reads("fit"))
        named = {*self.given, *self.swept.values(), *self.fit.free}
        for key, name in self.swept.items():
            if "." in name:
                message = (
                    "is no parameter, and only parameters can be swept; give the setting a "
                    "parameter as its value, as in `migration: m`, or list its values in `cases`"
                )
                raise InputError(message, key)
        for name in sorted(name for name in named if "." in name):
            message = "holds a dot, as only a strategy's name may; rename it"
            raise InputError(message, f"parameters.{name}")
        self.model = in_space(read_model(config, named, self.notes), config)
        self.strategies = self.model.game.strategies
        self.given |= self.fit.first_guesses({**self.model.defaults, **self.given})
        variables = read_variables(config, self.strategies, named)
        parameters = {*named, *self.model.defaults, "N"}
        state = StateNames(self.strategies, variables, parameters, self.derived)
        for name in getattr(config, self.section) if self.section else ():
            if state.is_moving(name):  # its swept values take the place of its formula
                del self.given[name], self.derived[name]
        observed = {f"observe.{name}": text for name, text in (config.observe or {}).items()}
        self.of_the_game = GameNames.of(self.model.game, {*named, *variables})
        watched = {
            "observe": self.of_the_game.parameters_in(observed, named),
            "escape": self.of_the_game.parameters_in(self.escape.conditions_by_key(), named),
        }
        read = {
            name: at for key in filter(self.reads, watched) for name, at in watched[key].items()
        }
        self.model = in_environment(self.model, config, variables, state, read, self.notes)
        self.descriptions = state.meanings(self.model.factory.moving)

        self.start = self._start()
        start_in = config.simulation.start_in if config.simulation else None
        entry = next(expressions_in(config.near), None)
        if entry and not self.strategies.space.has_densities:
            raise InputError(f"{quoted(entry.text)} is not a number; give shares", "near")
        self.uses_by_section = {
            "simulation": uses_in_state(start_in, START_IN) | uses_in_state(self.start, START),
            "near": uses_in_state(config.near, "near"),
            "fit": self.fit.uses,
            **watched,
        }
        needed = self._needed(self.uses_by_section)
        self.moving = state.moving(needed)
        self.usable = [name for name in needed if name in self.given or name not in self.moving]

    def _start(self) -> Amounts | str:
        """Where runs begin. Unless `simulation.start` or `near` says, that is `game.start`."""
        section = self.config.simulation
        if section and "start" in section.model_fields_set:
            return section.start
        return "fixed_point" if self.config.near else self.model.game.start or "fixed_point"

    def _start_in(self) -> Mapping[str, Amounts]:
        """The demes that begin otherwise than the rest, if the command heeds them."""
        section = self.config.simulation
        if not (section and section.start_in and START_IN in self.command.sections):
            return {}
        if not self.config.space:
            self.notes.append(InputError("has no effect without `space`", START_IN))
        elif section.runs == 0 and self.command.uses_N == "for runs":
            reason = "needs runs, since the deterministic path is that of demes which start alike"
            raise InputError(f"{reason}; remove it, or use `simulation.runs=1`", START_IN)
        return section.start_in

    def reads(self, section: str) -> bool:
        """Whether the command reads this section, or some of its keys."""
        return any(key.partition(".")[0] == section for key in self.command.sections)

    def depends_on(self, parameter: str) -> bool:
        """Whether a parameter has any effect on the command's result."""
        with_N = self.command.uses_N != "never"
        return parameter in self._needed(filter(self.reads, self.uses_by_section), with_N=with_N)

    def _needed(
        self, sections: Iterable[str], swept: Collection[str] = (), with_N: bool = True
    ) -> Uses:
        """Each parameter that counts, and a key that uses it, or "" if it may be left out."""
        uses = {**self.model.uses}
        for section in sections:
            uses = {**self.uses_by_section[section], **uses}
        standard = dict.fromkeys([*self.model.defaults, *self.model.optional], "")
        if with_N:
            standard["N"] = ""
        derived = {name: text for name, text in self.derived.items() if name not in swept}
        return closure({**standard, **uses}, derived)

    def check_names(self, usable_elsewhere: Collection[str]) -> None:
        """Refuse a parameter that is given, swept or fitted, and that no case can use."""
        for name in self.fit.free.keys() - set(usable_elsewhere):
            raise self._unused(name, f"fit.parameters.{name}")
        for name, value in self.given.items():
            # A variable that is held still leaves the parameters of its motion idle.
            if name not in usable_elsewhere and (name, value) != ("u", 0) and not self.held:
                raise self._unused(name, f"parameters.{name}")
        for key, name in self.swept.items():
            is_idle = self.held and not key.startswith(f"{self.section}.")
            if name not in self.usable and not is_idle:
                raise self._unused(name, key)

    def _unused(self, name: str, key: str) -> InputError:
        if name in self.model.unused:
            return InputError(f"has no effect, since {self.model.unused[name]}", key)
        home = home_of(name) or ""
        close = nearest(name, self.usable)
        if name in self.strategies:
            close = None
        elif home and not home.startswith("parameters."):
            close = home
        elif not close:
            close = nearest_key(name)
        advice = f"did you mean `{close}`?" if close else "remove it."
        known = f"The parameters here are {listing(self.usable)}."
        return InputError(f"is not used by this game; {advice} {known}", key)

    def case(self, name: str | None, seed: int) -> Case:
        """The case, named after its rule if it has no `name`. Refuses one that cannot be built."""
        config, command, section = self.config, self.command, self.section
        for key in command.required:
            if not getattr(config, key):
                raise InputError(f"is missing; add two parameters, as in `{key}: {_GRID}`", key)
        whole = ["N", *self.model.game.whole]
        axes = {
            key: read_axes(key, getattr(config, key), whole, self.notes if key == section else [])
            for key in SWEEPS
        }
        active = axes[section] if section else []
        if section == "sweep" and self.reads("follow") and axes["follow"]:
            self.notes.append(InputError("is not used, since `sweep` takes its place", "follow"))
            axes["follow"] = []
        self._check_fixed(active)
        values, derived = self._parameters(active)
        until = self.escape.conditions() if self.reads("escape") else {}
        environment = self.model.factory.environment
        case = Case(
            name or self.model.rule,
            self.strategies.names,
            self.model.rule,
            values,
            self.model.factory,
            seed=seed,
            simulation=self._simulation(),
            follow=axes["follow"][0] if axes["follow"] else None,
            grid=(axes["grid"][0], axes["grid"][1]) if axes["grid"] else None,
            populations=self.strategies.populations,
            variables=environment.names,
            graph=demes.graph if (demes := self.model.factory.demes) else None,
            is_periodic=environment.period is not None,
            game_varies=self.model.game.has_payoffs and bool(environment.moving),
            is_synchronous=self.model.factory.synchronous,
            sweep=tuple(active) if self.reads("sweep") else (),  # `exact` sweeps what it follows
            escape=self._escape(until),
            fit=self._fit(),
            parts=tuple(p for p in EXACT_PARTS if not config.exact or p in config.exact.parts),
            cycles=not config.fixedpoints or config.fixedpoints.cycles,
            derived=derived,
            bind=(bind := self._binder(until)),
        )
        case = bind(replace(case, parameters=case.values()))
        check_axes(section, case, active)
        return case

    def _parameters(self, active: list[Axis]) -> tuple[dict[str, float], dict[str, Expression]]:
        """The parameters that are numbers, and those that are still to be worked out."""
        first = {axis.name: float(axis.values[0]) for axis in active}
        # `follow` and `grid` leave the config's own value in place, which their figures mark.
        replaced = first if self.section == "sweep" else {}
        needed = self._needed(filter(self.reads, self.uses_by_section), replaced)
        needed = {name: key for name, key in needed.items() if name not in self.moving}
        given = {**CONSTANTS, **first, **self.model.defaults, **self.given, **replaced}
        for name in [name for name in first if not self.depends_on(name)]:
            idle = f"has no effect on `{self.command.name}`"
            self.notes.append(InputError(idle, f"{self.section}.{name}"))
        for name, key in needed.items():
            if key and name not in given:
                raise self._no_value(name, key)
        runs = self.reads("simulation") and self.config.simulation and self.config.simulation.runs
        if self.command.uses_N == "for runs":
            runs = not self.config.simulation or self.config.simulation.runs != 0
        if "N" not in given and (self.command.uses_N == "always" or runs):
            message = f"is missing, and `{self.command.name}` needs the number of players here"
            if self.strategies.space.has_densities:
                message = f"is missing, and `{self.command.name}` needs the size of the system"
                message += " (with `N: 1`, densities are counts)"
            raise InputError(f"{message}; add `N: 100`", "parameters.N")
        values = {k: v for k, v in given.items() if k in needed and not isinstance(v, Expression)}
        return values, {k: v for k, v in self.derived.items() if k in needed and k not in values}

    def _no_value(self, name: str, key: str) -> InputError:
        if name in self.swept.values():
            reason = f"`{name}` is only swept, and `{self.command.name}` needs one value"
            return InputError(f"{reason}; add it to `parameters`, or pass {name}=VALUE", key)
        if is_of_the_game(name):
            return InputError(f"uses `{name}`, as only `observe` and `escape.until` may", key)
        if name == "N":
            return InputError("uses `N`, which has no value; add one, as in `N: 1000`", key)
        if key == "rule":
            fix = f"add it, as in `parameters: {{{name}: 1}}`"
            return InputError(f"needs the parameter `{name}`; {fix}", key)
        if key.startswith("parameters."):
            close = nearest(name, {*self.given, *self.model.defaults} - {key.partition(".")[2]})
            advice = f"did you mean `{close}`?" if close else "give one such as 0.01, 1e-4 or 1/3"
            return InputError(f"`{name}` is not a number or a parameter; {advice}", key)
        close = nearest(name, [*self.given, *self.model.names_at(key)])
        advice = f", or did you mean `{close}`?" if close else ""
        return InputError(f"`{name}` has no value; add it to `parameters`{advice}", key)

    def _check_fixed(self, active: list[Axis]) -> None:
        """`follow` and `grid` vary the numbers of one process, and not its form."""
        if self.section == "sweep":
            return
        for name, key in closure(self.model.game.shaping, self.derived).items():
            if any(axis.name == name for axis in active):
                fix = "use `sweep` or `cases` to vary it"
                raise InputError(f"needs one fixed value of `{name}`; {fix}", key)
        if self.command.uses_N != "never" and "N" in self.derived:
            for axis in active:
                if axis.name != "N" and axis.name in closure({"N": ""}, self.derived):
                    message = f"uses `{axis.name}`, which `{self.section}` varies"
                    raise InputError(f"{message}; give it a number, or use `sweep`", "parameters.N")

    def _simulation(self) -> Simulation | None:
        if not self.reads("simulation"):
            return None
        if self.config.simulation is not None:
            if self.model.factory.synchronous:
                check_rounds(self.config.simulation)
            return read_simulation(self.config.simulation)
        return Simulation() if self.command.uses_N in ("for runs", "always") else None

    def _escape(self, until: dict[str, Expression]) -> Escape | None:
        if not self.reads("escape"):
            return None
        for key, condition in self.escape.conditions_by_key().items():
            of_state = (name in self.strategies or name in self.moving for name in condition.names)
            if not (any(of_state) or self.of_the_game.used_in(condition)):
                word = self.strategies.space.words.strategy
                example = quoted(f"{as_written(self.strategies.names[0])} > 0.9")
                raise InputError(f"names no {word}; give a condition such as {example}", key)
        texts = {name: condition.text for name, condition in until.items()}
        return Escape({}, self.escape.method, texts)

    def _fit(self) -> Fit | None:
        if not self.reads("fit"):
            return None
        game = self.model.game
        fixed = {*closure(game.shaping, self.derived), *game.whole, *self.moving}
        fit = self.fit.fit(self.strategies, self.depends_on, fixed, self.notes)
        self.descriptions.append(fit.description)
        return fit

    def _binder(self, until: dict[str, Expression]) -> Binder:
        config = self.config
        start = self.start if self.reads("simulation") else "fixed_point"
        observe = config.observe if config.observe and self.reads("observe") else {}
        near = config.near if self.reads("near") else None
        return Binder(
            self.strategies,
            near,
            start,
            self._start_in(),
            observe,
            until,
            self.moving,
            self.of_the_game,
        )

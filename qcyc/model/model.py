"""A game, a rule and a way of mutating, or else given rates: checked, and made a process."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.arithmetic import Number
from qcyc.model.bare_process import MOST_WITH_FORMULAS, too_many_strategies
from qcyc.model.demes import Demes
from qcyc.model.environment import Environment
from qcyc.model.formula import Formula, holds_formulas, names_in, share_name, symbol
from qcyc.model.game_rates import GameRates
from qcyc.model.games.payoffs import Payoffs
from qcyc.model.given_rates import GivenRates
from qcyc.model.kinetics import Kinetics
from qcyc.model.mutation import Mutation
from qcyc.model.populations import MOST_PLAYERS, Population, Populations, payoff_matrix
from qcyc.model.process import JumpProcess, Reaction
from qcyc.model.reactions import Reactions, Transitions, formulas_of, with_meanings
from qcyc.model.rules import RULES, Rule
from qcyc.model.selection import Selection
from qcyc.model.setting import Setting
from qcyc.model.state_space import TIME, StateSpace
from qcyc.model.varying_game import VaryingSelection


@dataclass(frozen=True, eq=False)
class Model:
    """A `game` under a `rule` with `mutation`, or else given rates, with values for all parameters.

    `kinetics(N)` checks it and gives its rates. `game` holds the payoffs of one population or of
    several, or the rates themselves. Fitness is 1 - w + w π, or if `exponential`, exp(w π). Players
    also switch unprompted, at the rate `mu` to each other strategy, and at the rates `spontaneous`.
    That matrix, like one of mutation, is M × M over all populations.

    Where payoffs depend on the state, they and w are formulas of `share(i)`, the names of
    parameters and the environment. So are the chances and rates of mutation, all or none.
    """

    game: Payoffs | Populations | Transitions | Reactions
    rule: str | Rule = "moran"
    mutation: Number = 0.0  # the uniform rate u, or the matrix q
    w: Number = 1.0
    mu: Number = 0.0
    exponential: bool = False
    delta_f_max: float | None = None
    spontaneous: Array | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)  # of the rule or the rates
    names: tuple[str, ...] = ()  # of the strategies, for messages
    # Those names in the rule or the rates that depend on the state, as formulas of it.
    moving: Mapping[str, Formula] = field(default_factory=dict)
    environment: Environment = Environment()  # noqa: RUF009 - it is frozen
    synchronous: bool = False  # whether time counts rounds, even if the rule does not imply it
    demes: Demes | None = None  # over which it is copied; all else here describes one deme
    self_interaction: bool = False  # whether a player of a matrix game also meets itself
    _made: dict[int | None, Kinetics] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.is_synchronous:
            self._check_rounds()
        if self.has_payoffs:
            self._mutation.check()
        if self.delta_f_max is not None and not self.delta_f_max > 0:
            message = f"is {self.delta_f_max:g}; use a positive value, or leave it out"
            raise InputError(message, "parameters.delta_f_max")
        for member in self.members:
            if not (0 < member.size < np.inf and 0 < member.speed < np.inf):
                message = f"one has the size {member.size:g} and the speed {member.speed:g}"
                raise InputError(f"{message}; use positive numbers", "game.populations")

    @property
    def is_synchronous(self) -> bool:
        """Whether everyone moves at once, in discrete generations."""
        return self.synchronous or (self.has_payoffs and self._rule.synchronous)

    def _check_rounds(self) -> None:
        """Refuses what has no meaning where time counts rounds."""
        if isinstance(self.game, Reactions):
            reason = "births and deaths by `reactions` have no meaning in rounds"
            fix = "remove it (update=null), or write the model as `transitions`"
            raise InputError(f"is synchronous, but {reason}; {fix}", "update")
        variables = self.environment.variables
        for name in (*variables.switching, *variables.continuous):
            kind = "switches at a rate" if name in variables.switching else "moves at a rate"
            fix = "make it a parameter that depends on the shares or on t, or hold it at one value"
            message = f"{kind}, which has no meaning in discrete generations; {fix}"
            raise InputError(message, f"environment.{name}")

    @cached_property
    def members(self) -> tuple[Population, ...]:
        """The populations. A plain game is one that plays itself."""
        if isinstance(self.game, Payoffs):
            return (Population(self.game.strategies, {0: self.game.table}),)
        return self.game.members

    @property
    def has_payoffs(self) -> bool:
        """Whether it is a game, and not reactions or transitions whose rates are given outright."""
        return isinstance(self.game, Payoffs | Populations)

    @property
    def has_formulas(self) -> bool:
        """False for a game so large that it has no flow, and at a finite N a `BareProcess`."""
        return not self.has_payoffs or self.strategies <= MOST_WITH_FORMULAS

    @cached_property
    def space(self) -> StateSpace:
        """With a column for each variable of the environment, after those of the species."""
        if isinstance(self.game, Reactions | Transitions):
            species = self.game.space
        else:
            species = StateSpace.of(tuple(member.strategies for member in self.members))
        return species.with_variables(self.environment.variables)

    @property
    def is_plain_game(self) -> bool:
        """Whether it is a game in which nothing depends on the state or on an environment."""
        return self.has_payoffs and not self.moving and not self.space.variables.names

    def held(self) -> Model:
        """The model with its environment held still as it is at the start, and t at 0."""
        if not self.space.variables.names:
            return self
        parameters = {**self.parameters, **self.environment.at_start}
        return replace(self, parameters=parameters, environment=Environment())

    def frozen_at(self, time: float) -> Model:
        """The model with the rates that it has at one time. Its other variables still move."""
        environment = replace(self.environment, has_time=False, period=None)
        return replace(self, parameters={**self.parameters, TIME: time}, environment=environment)

    @property
    def strategies(self) -> int:
        return self.space.counted_species

    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(member.size for member in self.members)

    @property
    def speeds(self) -> tuple[float, ...]:
        return tuple(member.speed for member in self.members)

    def players(self, N: int) -> tuple[int, ...]:
        """N_p, the number of players in each population."""
        self._check_players(N)
        return tuple(member.players(N) for member in self.members)

    @property
    def payoffs(self) -> Payoffs:
        """The table of a plain game."""
        assert isinstance(self.game, Payoffs)
        return self.game

    @property
    def group_size(self) -> int:
        return self.game.group_size if isinstance(self.game, Payoffs) else 2

    @property
    def payoff_matrix(self) -> Array | None:
        """M × M, with 0 between populations that do not meet; None but for a plain matrix game."""
        if not self.is_plain_game or self.group_size > 2:
            return None
        return payoff_matrix(self.members)

    @cached_property
    def _rule(self) -> Rule:
        return (RULES[self.rule] if isinstance(self.rule, str) else self.rule).portable()

    @property
    def imitates(self) -> bool:
        """Whether it is a game whose players take up only strategies that someone plays."""
        return self.has_payoffs and self._rule.family == "imitate"

    @cached_property
    def _mutation(self) -> Mutation:
        return Mutation(self.space.without_variables, self.mutation, self.mu, self.spontaneous)

    @property
    def has_mutation(self) -> bool:
        """Whether `u`, `mu`, the matrix or `spontaneous` changes anyone's strategy."""
        return self.has_payoffs and self._mutation.acts

    @cached_property
    def mutates(self) -> bool:
        """Whether the rates can bring back a strategy that has died out."""
        if self.imitates or self.has_mutation:
            return self.has_mutation
        mean_field = self._build(None, checked=False)
        x = mean_field.sample_states()
        inflow = mean_field.propensities(x) @ (mean_field.process.changes > 0)
        return bool(((inflow > 0) & (x == 0))[:, : self.strategies].any())

    def without_mutation(self) -> Model:
        if not self.has_payoffs:
            return self
        return replace(self, mutation=0.0, mu=0.0, spontaneous=None)

    def kinetics(self, N: int | None = None) -> Kinetics:
        """The rates among N players, or with no N in the infinite population.

        Raises InputError if a rate is negative or undefined in some state, or N is out of range.
        """
        for name in self.space.variables.switching if N is None else ():
            value = self.environment.at_start[name]
            fix = f"hold it at one value, as with the override environment.{name}={value:g}"
            message = "switches at random, so even an infinite population has no one flow"
            raise InputError(f"{message}; {fix}", f"environment.{name}")
        if N not in self._made:
            self._made[N] = self._build(N, checked=True)
        return self._made[N]

    def unchecked_kinetics(self, N: int | None = None) -> Kinetics:
        """`kinetics` with no search for a bad rate, for a model beside one that has had it."""
        return self._made.get(N) or self._build(N, checked=False)

    def pairs(self, N: int, first: Array, second: Array, u: float = 0.0) -> Kinetics:
        """A stack of the games among two strategies each, `first[k]` and `second[k]`.

        They have the whole game's Δ, and no mutation but `u`. This is for one population that
        `imitates`, of any number of strategies.
        """
        assert self.imitates and len(self.members) == 1
        (selection,), mutation = self._selections(N), Mutation(StateSpace.of((2,)), u, 0.0, None)
        one = self._game_kinetics(N, [selection], mutation, checked=False, among=(0, 1))
        constants = np.tile(one.constants, (len(first), 1))
        unit, size = one.constant("unit")[0], one.constant("size")[0]
        scores = Payoffs(selection.scores[0], self.group_size)
        payoffs = scores.coefficients_of_pairs(first, second, unit, size)
        constants[:, one.process.groups["payoffs 0 0"]] = payoffs.reshape(len(first), -1)
        return Kinetics(one.process, constants, N)

    @property
    def mutation_tables(self) -> tuple[Array, Array]:
        """M × M: the chance q that imitation errs, and the rate of switching unprompted."""
        spontaneous = (
            np.zeros((self.strategies,) * 2) if self.spontaneous is None else self.spontaneous
        )
        return self._mutation.matrix, self.mu + spontaneous

    def finite_form(self) -> JumpProcess:
        """The process of `reactions` at a finite N, in the constants of the infinite population."""
        return self._setting.process(self._reactions, self.kinetics().process.layout, finite=True)

    def delta(self, N: int | None = None) -> float | tuple[float, ...] | None:
        """The rule's constant Δ, or one for each of several populations; None if it has none."""
        if not self.has_payoffs or self._rule.gap_to is None:
            return None
        deltas = tuple(selection.delta for selection in self._selections(N))
        return deltas[0] if len(deltas) == 1 else deltas

    def fitness_bound(self) -> float:
        """No argument of a `logistic` in the rates is further than this from zero."""
        if not self.has_payoffs:
            return np.inf
        return max(each.logistic_bound(self._setting.ranges) for each in self._selections(None))

    @cached_property
    def _reactions(self) -> tuple[Reaction, ...]:
        """The given rates, with each name that depends on the state written out."""
        assert isinstance(self.game, Reactions | Transitions)
        reactions = self.game.reactions
        return with_meanings(reactions, tuple(self.moving.items())) if self.moving else reactions

    def _formulas(self) -> Iterator[Formula]:
        """All that may use parameters, but the rule itself."""
        yield from self.environment.formulas
        if not self.has_payoffs:
            yield from formulas_of(self._reactions)
            return
        yield from (self.moving.get(name, symbol(name)) for name in self._rule.parameters)
        tables = (table for member in self.members for table in member.payoffs.values())
        for given in (self.w, self.mutation, self.mu, self.spontaneous, *tables):
            yield from np.asarray(given).ravel().tolist() if holds_formulas(given) else ()

    @cached_property
    def _values(self) -> dict[str, float]:
        """The parameters that its formulas use."""
        of_the_state = self.space.variables.names
        known, values = {"w": self.w, "mu": self.mu, **self.parameters}, {}
        for name in names_in(self._formulas()):
            if name.startswith("share[") or name in of_the_state:
                continue
            if name not in known:
                raise InputError("is missing, and the rates need it", f"parameters.{name}")
            values[name] = float(known[name])
        return values

    @cached_property
    def _setting(self) -> Setting:
        names = self.names or tuple(f"S{k + 1}" for k in range(self.strategies))
        parts = self.members, self.space, self._values, self.moving, self.environment
        return Setting(*parts, names, self.is_synchronous)

    def _selections(self, N: int | None) -> list[Selection]:
        players = None if N is None else self.players(N)
        name = self.rule if isinstance(self.rule, str) else self._rule.name
        settings = self.group_size, players, self._rule, name, self.w, self.exponential
        selection: Callable[..., Selection] = Selection
        if holds_formulas(self.w):
            centre = self.space.without_variables.centre
            typical = {share_name(i): x for i, x in enumerate(centre)} | self.environment.at_start
            typical = {name: np.float64(x) for name, x in (typical | self._values).items()}
            selection = partial(VaryingSelection, ranges=self._setting.ranges, typical=typical)
        members, populations = self.members, range(len(self.members))
        if self.self_interaction and players:
            members = tuple(members[p].meeting_itself(p, players[p]) for p in populations)
        return [selection(members, p, *settings, self.delta_f_max) for p in populations]

    def _check_players(self, N: int) -> None:
        """Refuses a population too small to give each player its partners, or too large."""
        for p, member in enumerate(self.members):
            fewest = self.group_size if p in member.payoffs else 1
            if not member.size * N <= MOST_PLAYERS:
                fix = f"and the limit for a population is {MOST_PLAYERS:.0e}; lower it or N"
            elif member.players(N) < fewest:
                purpose = {1: "to run", 2: "to play one another"}.get(fewest, "to fill a group")
                fix = f"too few {purpose}; use at least {fewest}"
            else:
                continue
            if not member.size_key:
                raise InputError(f"is {N}, {fix}", "parameters.N")
            players = f"gives {member.size * N:.3g} players at N = {N:,}"
            raise InputError(f"{players}, {fix}", member.size_key)

    def _build(self, N: int | None, checked: bool) -> Kinetics:
        """`checked` says whether to search for a bad rate, and refuse it."""
        if N is not None:
            self._check_players(N)
        if not self.has_formulas and not self.imitates:
            raise too_many_strategies(self.strategies, "a rule that is not imitation")
        if not self.has_formulas and N is None:
            raise too_many_strategies(self.strategies, "the infinite population")
        if not isinstance(self.game, Reactions | Transitions):
            return self._game_kinetics(N, self._selections(N), self._mutation, checked)
        rates = GivenRates(self._setting, self._reactions, self.game.start)
        if checked:
            rates.check(N, meant_for=int(self.parameters["N"]) if "N" in self.parameters else None)
        return rates.kinetics(N)

    def _game_kinetics(
        self,
        N: int | None,
        selections: list[Selection],
        mutation: Mutation,
        checked: bool,
        among: tuple[int, int] | None = None,
    ) -> Kinetics:
        moving = {name: self.moving[name] for name in self._rule.parameters if name in self.moving}
        return GameRates(self._setting, N, selections, mutation, moving, among).kinetics(checked)

"""Every rule and kind of process: `exact` at small N; and some, the linear theory at large N.

The rules take the kinds of game and fitness in turn. `make verify` tries every combination at both.
"""

from functools import partial
from itertools import cycle

import pytest

from qcyc.model import RULES
from verification.conformance import check, check_small
from verification.models import GAMES, PROCESSES, config, in_rounds, network_config, process_config


@pytest.mark.parametrize(
    ("game", "rule", "fitness"),
    list(zip(cycle(GAMES), RULES, cycle(("linear", "exponential")), strict=False)),
)
def test_a_rule_matches_exact(game, rule, fitness):
    check_small(partial(config, game, rule, fitness))


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_matches_exact(name):
    check_small(partial(process_config, name))


def test_two_populations_match_the_linear_theory():
    check(partial(process_config, "populations"))


@pytest.mark.parametrize(("game", "rule"), [("matrix", "fermi"), ("group", "logit")])
def test_a_rule_played_in_rounds_matches_exact_and_the_linear_theory(game, rule):
    check(partial(in_rounds, game, rule))


def test_an_open_network_matches_exact_and_the_linear_theory():
    check(partial(network_config, "enzyme"))

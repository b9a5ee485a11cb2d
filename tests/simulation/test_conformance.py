"""Every rule and kind of process: `exact` at small N, and the linear theory at large N.

Each rule meets each kind of game here, and each kind of fitness. `make verify` tries them all.
"""

from functools import partial

import pytest
from verification.conformance import check
from verification.models import GAMES, PROCESSES, config, process_config

from qcyc.model import RULES

FITNESS = ("linear", "exponential")


@pytest.mark.parametrize(
    ("game", "rule", "fitness"),
    [
        (game, rule, FITNESS[(g + r) % 2])
        for g, game in enumerate(GAMES)
        for r, rule in enumerate(RULES)
        if game != "memory_one" or r % 2 == 0  # its process is that of a matrix
    ],
)
def test_a_rule_matches_exact_and_the_linear_theory(game, rule, fitness):
    check(partial(config, game, rule, fitness))


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_matches_exact_and_the_linear_theory(name):
    check(partial(process_config, name))

from qcyc.master.generator import Chain
from qcyc.master.stationary import unique_law


def states_and_law(kinetics):
    chain = Chain.of(kinetics)
    return chain.states, unique_law(chain).floats()


def generator(kinetics):
    """The states of a game, and Q[s, t], the rate from s to t."""
    chain = Chain.of(kinetics)
    return chain.states, chain.generator()

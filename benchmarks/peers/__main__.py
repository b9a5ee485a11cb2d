"""Print the tables, then name each peer that could not run or that disagrees."""

from benchmarks.peers import simulation, stationary
from benchmarks.peers.trials import Trials

if __name__ == "__main__":
    trials = Trials()
    simulation.compare(trials)
    stationary.compare(trials)
    if trials.failures:
        raise SystemExit("\n".join(["\nFailed:", *trials.failures]))

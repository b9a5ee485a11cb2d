"""Simulated first passage against the master equation, for each engine and kind of process.

Run as `python -m verification.escape`.
"""

import sys

import numpy as np

import qcyc
from qcyc.text import columns

MOST_DEVIATIONS = 4.0
COMPARED = ("mean_time", "time_deviation", "probability", "conditional_time")

WELL = {"game": {"payoffs": [[3, 0], [2, 2]]}, "rule": "fermi"}
PENNIES = {"game": {"bimatrix": [[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]]}, "rule": "fermi"}
HAWKS = {"game": {"payoffs": [[0, 3], [1, 2]]}, "rule": {"switch": "max(other - own, 0) + 0.5"}}
EIGHT = {"game": {"payoffs": np.random.default_rng(8).uniform(1, 2, (8, 8)).round(2).tolist()}}
ADVANTAGE = {"game": {"payoffs": [[1.1, 1.1], [1, 1]]}}

# The model, its parameters, the start, the condition and the runs.
JOBS = {
    "a deep well (direct)": (WELL, {"u": 0.01, "N": 100}, [100, 0], "S1 <= 1/2", 300),
    "two populations": (PENNIES, {"N": 30}, "centre", None, 50_000),
    "a rule with a kink (uniformised)": (
        HAWKS,
        {"N": 1000},
        "centre",
        "abs(S1 - S2) > 0.07",
        50_000,
    ),
    "eight strategies (pairwise)": (EIGHT, {"N": 8}, "centre", None, 100_000),
    "fixation (batches)": (ADVANTAGE, {"N": 50_000}, [0.2, 0.8], "S1 == 1 or S2 == 1", 4000),
    "either of two edges (batches)": (
        WELL,
        {"w": 0.01, "u": 0.001, "N": 30_000},
        "centre",
        {"down": "S1/S2 < 0.85", "up": "S1 >= 0.53"},
        5000,
    ),
}


def deviations(model, parameters, start, until, runs):
    """How far simulation is from the exact answer, in standard errors, at worst in each dataset."""
    config = model | {"parameters": parameters, "simulation": {"start": start, "runs": runs}}
    config |= {"seed": 1, "escape": {"until": until} if until else {}}
    config["cases"] = {method: {"escape.method": method} for method in ("exact", "simulation")}
    exact, found = qcyc.escape(config, jobs=1).values()
    return [
        float(np.max(abs(found[name] - exact[name]).values / found[f"{name}_error"].values))
        for name in COMPARED
    ]


def main():
    rows, failed = [["standard errors off", *COMPARED, ""]], False
    for label, job in JOBS.items():
        found = deviations(*job)
        agrees = all(value < MOST_DEVIATIONS for value in found)
        rows.append([label, *(f"{value:.1f}" for value in found), "" if agrees else "FAILED"])
        failed |= not agrees
    print(columns(rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

"""The standard errors of `spectrum` are honest: the scatter over repeats is within 20% of them.

Run as `python -m verification.spectrum_errors [PART OF A NAME]`. The repeats are the points of a
sweep too narrow to matter, since each point has its own random streams.
"""

import logging
import sys

import numpy as np

import qcyc
from qcyc.text import columns

REPEATS = 200  # they give the scatter to about 5%
ALLOWED = 0.2
SWEEP = {"w": {"from": 1, "to": 1 + 1e-6, "points": REPEATS}}

MOMENTS = ("mean", "variance", "amplitude")
QUASI_CYCLE = {"game": "rps", "rule": "fermi", "parameters": {"s": 1, "u": 0.04, "N": 600}}
LIMIT_CYCLE = {"game": "rps", "rule": "fermi", "parameters": {"s": 2, "u": 0.01, "N": 5000}}
JOBS = {
    "quasi-cycle, 1 run": (QUASI_CYCLE, {"runs": 1, "duration": 4096}, MOMENTS),
    "quasi-cycle, 32 runs": (
        QUASI_CYCLE,
        {"runs": 32},
        (*MOMENTS, "peak_frequency", "peak_height", "coherence"),
    ),
    "limit cycle, 16 runs": (
        LIMIT_CYCLE,
        {"runs": 16},
        (*MOMENTS, "phase_diffusion", "frequency", "coherence"),
    ),
}


def main(part=""):
    logging.getLogger("qcyc").setLevel(logging.ERROR)
    rows, failed = [["job", "simulated", "scatter / stated error", ""]], False
    for label in (label for label in JOBS if part in label):
        config, simulation, names = JOBS[label]
        job = config | {"simulation": simulation, "sweep": SWEEP, "seed": 1}
        (data,) = qcyc.spectrum(job, jobs=1).values()
        for name in names:
            values, errors = (data[f"simulated_{name}{end}"].values for end in ("", "_error"))
            ratio = np.atleast_1d(values.std(axis=0, ddof=1) / errors.mean(axis=0))
            honest = (abs(ratio - 1) <= ALLOWED).all()
            shown = " ".join(f"{value:.2f}" for value in ratio)
            rows.append([label, name, shown, "" if honest else "FAILED"])
            failed |= not honest
    print(columns(rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

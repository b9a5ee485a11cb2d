"""Ensembles on limit cycles against their theory: the first two lines, and the phase's diffusion.

Run as `python -m verification.cycles [PART OF A NAME]`. The runs are exact.
"""

import sys

import numpy as np

import qcyc
from qcyc.text import columns, number, with_error

LINE_TOLERANCE = 0.05
STANDARD_ERRORS = 4

GAMES = {
    "three strategies": {
        "game": "ipd",
        "rule": "fermi",
        "parameters": {"u": 0.02, "N": 500_000},
        "simulation": {"runs": 256},
    },
    "four strategies": {
        "game": {"payoffs": [[0, -3, -1, 1], [1, 0, -2.6, -1], [-0.8, 1.2, 0, -3], [-3, -1, 1, 0]]},
        "rule": "fermi",
        "parameters": {"u": 0.01, "N": 60_000},
        "simulation": {"runs": 512},
    },
    "two populations": {
        "game": {
            "populations": {
                "Host": {
                    "strategies": ["A", "B"],
                    "payoffs": {"Parasite": [[-1, 1], [1.5, -1]], "Host": [[0.8, 0], [0, 0.8]]},
                },
                "Parasite": {
                    "strategies": ["a", "b"],
                    "payoffs": {"Host": [[1, -1], [-1, 1.4]]},
                    "size": 0.5,
                    "speed": 1.5,
                },
            }
        },
        "rule": "fermi",
        "parameters": {"u": 0.02, "N": 60_000},
        "simulation": {"runs": 512},
    },
}


def check(config):
    """A row of the table, and whether it passes."""
    result = qcyc.spectrum(config | {"seed": 2010}, jobs=1)
    (data,), (case,) = result.values(), result.summary.values()
    gaps = np.abs(data.line_ratio.values[:2] - 1).max(axis=1)
    predicted, measured = case["phase_diffusion"], case["simulated_phase_diffusion"]
    error = case["simulated_phase_diffusion_error"]
    near = abs(measured - predicted) <= STANDARD_ERRORS * error
    passed = near and (gaps <= LINE_TOLERANCE).all() and not case["warnings"]
    lines = [f"{gap:.1%}" for gap in gaps]
    return [str(case["N"]), *lines, number(predicted, 4), with_error(measured, error)], passed


def main(part=""):
    rows, failed = [["game", "N", "first line", "second line", "σ²", "measured", ""]], False
    for name in (name for name in GAMES if part in name):
        row, passed = check(GAMES[name])
        rows.append([name, *row, "" if passed else "FAILED"])
        failed |= not passed
    print(columns(rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Draws every kind of figure for many shapes of result, and fails if any is illegible.

    python -m verification.figures [--keep FOLDER] [SHAPE ...]

A label or legend may not be cut off, or cover another. With a folder, the results and the
pictures stay there.
"""

import argparse
import logging
import pkgutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import qcyc
from demes.models import BRUSSELATOR
from qcyc import plots
from qcyc.plots.crowding import crowding

RPS = np.array([[0, -2, 1], [1, 0, -2], [-2, 1, 0]])
RUNS = {"runs": 8, "duration": 128, "dt": 0.5}
LONG = "{} is a name of one hundred characters, " + "W" * 30 + " and so on" * 3


def cyclic(names):
    """Rock-paper-scissors, with near copies of its strategies. It has a limit cycle at small m."""
    M = len(names)
    rows = np.arange(M) % 3
    payoffs = RPS[np.ix_(rows, rows)] + 0.05 * np.random.default_rng(M).random((M, M))
    payoffs = np.array([[-1, 2], [0, 1]]) if M == 2 else payoffs
    game = {"strategies": names, "payoffs": payoffs.round(3).tolist()}
    return {"game": game, "rule": "fermi", "parameters": {"m": 0.2, "u": f"m/{M}"}}


def two_populations(sizes):
    A = np.array([[1, -1, 0.2], [-1, 1, -0.1], [0.1, -0.2, 0]])[: sizes[0], : sizes[1]]
    game = {"bimatrix": [A.tolist(), (-A).tolist()]}
    return {"game": game, "rule": "fermi", "parameters": {"m": 0.2, "u": "m/3"}}


def strategies(M):
    return cyclic([f"Strategy{k + 1}" for k in range(M)])


def many_cases(count):
    cases = {f"the selection of case {k + 1}": {"mu": k / 10**4} for k in range(count)}
    return strategies(3) | {"cases": cases}


PREDATION = {
    "game": {
        "strategies": ["Predator", "Prey", "Empty"],
        "transitions": {
            "Empty -> Prey": "0.2*w*Prey*Empty + m*Empty/100",
            "Prey -> Predator": "0.5*Predator*Prey + m*Prey/100",
            "Prey -> Empty": "0.1*Predator*Prey",
            "Predator -> Empty": "0.1*Predator",
        },
    },
    "parameters": {"m": 0.2, "w": 1},
}
# Open, and bound to die out, so that it has a quasi-stationary law.
HUNT = {
    "game": {
        "strategies": ["Predator", "Prey"],
        "reactions": {
            "Prey -> 2 Prey": "w*Prey",
            "Prey ->": "0.5*Prey^2",
            "Predator + Prey -> 2 Predator": {"mass_action": 1},
            "Predator ->": "4*m*Predator",
        },
        "start": {"Predator": 0.5, "Prey": 1},
    },
    "parameters": {"m": 0.2, "w": 1},
}
# Each shape's config, and an N at which its master equation is small.
SHAPES = {
    "2": (strategies(2), 20),
    "3": (strategies(3), 12),
    "6": (strategies(6), 6),
    "16": (strategies(16), 3),
    "long_names": (cyclic([LONG.format(k) for k in range(4)] + ["合作"]), 5),
    "many_cases": (many_cases(6), 6),
    "2x2": (two_populations((2, 2)), 10),
    "3x2": (two_populations((3, 2)), 6),
    "transitions": (PREDATION, 12),
    "reactions": (HUNT, 6),
}
# These have kinds of figure of their own, and not every command takes them.
RING = BRUSSELATOR | {"space": {"ring": 8, "migration": {"X": 0.6, "Y": 6}}}
FORCED = {"game": {"reactions": BRUSSELATOR["game"]["reactions"] | {"-> X": "a*(1 + f*cos(t))"}}}
OTHER_KINDS = {
    "seasons": FORCED | {"parameters": {"a": 1.5, "b": 2, "f": 0.1}, "period": "2*pi"},
    "resource": strategies(3) | {"environment": {"n": {"rate": "Strategy1 - n", "start": 0.5}}},
    "ring": RING,
    "torus": RING | {"space": {"torus": [4, 6], "migration": {"X": 0.6, "Y": 6}}},
}
CONFIGS = {shape: config for shape, (config, _) in SHAPES.items()} | OTHER_KINDS
# The kinds to draw from these results. Their others are drawn from another.
ONLY = {
    "grid": ("phases", "amplitude", "quasi_cycles", "hopf_lines"),
    "cycle": ("spectrum", "cycle"),
    "sweep": ("sweep", "sweep_spectra"),
    "exact_sweep": ("abundance", "fixation", "gradient"),
    "compare": ("comparison",),
}


def jobs_of_other_kind(shape):
    runs = {"N": 200, "simulation": {"runs": 2, "duration": 32, "dt": 0.5, "burn_in": 8}}
    found = {"simulate": ("simulate", runs), "portrait": ("fixedpoints", {})}
    if shape != "resource":
        found["spectrum"] = ("spectrum", runs | {"simulation": {"runs": 2}})
        found["follow"] = ("fixedpoints", {"follow": {"b": {"from": 1.5, "to": 2.5, "points": 5}}})
    return found


def jobs(shape):
    """By name, the command and the overrides of each result of this shape."""
    if shape in OTHER_KINDS:
        return jobs_of_other_kind(shape)
    config, N = SHAPES[shape]
    first = config["game"].get("strategies", ["Row.S1"])[0]
    large, span = {"N": 2000, "simulation": RUNS}, {"from": 0.12, "to": 0.2}
    plane = {"m": span | {"points": 3}, "w": [0.9, 1.1]}
    until = f"{first} < 0.01" if first.replace(".", "").isalnum() else None
    escape = {"N": N, "simulation.start": "centre", "escape.method": "exact"}
    escape |= {"escape.until": until} if until else {"m": 0}
    found = {
        "portrait": ("fixedpoints", {"m": 0.12}),
        "follow": ("fixedpoints", {"follow": {"m": span | {"points": 3}}}),
        "grid": ("phasediagram", {"N": 10**4, "grid": plane}),
        "spectrum": ("spectrum", large),
        "cycle": ("spectrum", large | {"m": 0.12, "N": 20000}),
        "sweep": ("spectrum", large | {"sweep": {"m": [0.18, 0.24, 0.3]}}),
        "simulate": ("simulate", large),
        "exact": ("exact", {"N": N}),
        "exact_sweep": ("exact", {"N": N, "sweep": {"m": [0.05, 0.1, 0.2]}}),
        "escape": ("escape", escape),
    }
    if shape in ("3", "long_names", "2x2", "reactions"):
        found["fit"] = ("fit", {"N": 2000, "fit.parameters": {"m": [0.05, 0.5], "w": [0.5, 2]}})
    if shape == "16":
        # Following its cycles takes minutes, and `periods` and `hopf_lines` name no strategy.
        found["follow"][1]["fixedpoints.cycles"] = False
        plane["m"] = [0.2, 0.3]
    if shape == "reactions":
        del escape["simulation.start"]
    if shape == "many_cases":
        forty = many_cases(40)["cases"]
        found["compare"] = ("compare", {"N": 2000, "m": 0.4, "cases": forty})
    return found


def result_of(shape, name, folder):
    path = Path(folder) / f"{shape}.{name}.h5"
    if path.exists():
        return qcyc.load(path)
    command, overrides = jobs(shape)[name]
    if command == "fit":
        (runs,) = result_of(shape, "simulate", folder).values()
        overrides["fit.data"] = runs.n[0].to_pandas()
    return getattr(qcyc, command)(CONFIGS[shape] | {"seed": 1}, overrides, output=path, jobs=1)


def faults(result, kind, picture=None, **options):
    """What is wrong with a figure. Any warning, such as of a missing glyph, counts."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure = plots.draw(result, kind, **options)
        if picture:
            figure.savefig(picture, dpi=min(110, 1800 / max(figure.get_size_inches())))
        else:
            figure.get_layout_engine().execute(figure)
        found = crowding(figure)
    return found + [str(w.message) for w in caught if w.category is UserWarning]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--keep", type=Path)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=", ".join(CONFIGS))
    arguments = parser.parse_args()
    logging.getLogger("qcyc").setLevel(logging.ERROR)
    failed, drawn = 0, set()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        for shape in arguments.shapes or CONFIGS:
            count = 0
            for name in jobs(shape):
                result = result_of(shape, name, folder)
                for kind, module in plots.available_kinds(result).items():
                    if kind not in ONLY.get(name, [kind]):
                        continue
                    options = {}
                    if shape == "many_cases" and hasattr(module, "BY_STRATEGY"):
                        options = {
                            "strategies": ["Strategy1", "Strategy2"][: 1 + (name == "escape")]
                        }
                    picture = arguments.keep and folder / f"{shape}.{name}.{kind}.png"
                    for fault in faults(result, kind, picture, **options):
                        failed += 1
                        print(f"FAILED  {shape}, {name}, {kind}: {fault}")
                    count += 1
                    drawn.add(kind)
            print(f"{shape}: {count} figures", flush=True)
    missed = {module.name for module in pkgutil.iter_modules(plots.kinds.__path__)} - drawn
    if missed and not arguments.shapes:
        print(f"FAILED  never drawn: {', '.join(sorted(missed))}")
        return 1
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())

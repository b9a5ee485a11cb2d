"""Tables with everything awkward in them, written as a result."""

import numpy as np

from qcyc.results import writer
from qcyc.results.table import Table

NAMES = ["=1+1", "A/B", 'Défection, "so"', "-x", "'q", "$ε"]
THEORY = np.random.default_rng(0).lognormal(0, 30, (3, len(NAMES)))


def table():
    table = Table.of(NAMES)
    table.add("omega", "omega", [0.1, 0.2, 1 / 3], long_name="ω")
    table.add("theory", ("omega", "strategy"), THEORY)
    table.add("covariance", ("strategy", "other_strategy"), np.eye(len(NAMES)))
    table.add("kind", "point", ["saddle", "@here"])
    table.add("mixed", "point", [True, False])
    table.add("period", "point", [np.nan, -2.5])
    flags = {"flag_values": np.int8([-1, 3]), "flag_meanings": "failed cycle"}
    table.add("phase", "point", np.int8([3, -1]), **flags)
    table.add("bifurcation_kind", "bifurcation", np.array([], dtype=str))
    table.add("bifurcation_value", "bifurcation", [])
    table.add("radius", (), 0.5)
    table.attrs |= {"events": 7 * 10**10, "seed": 10**30, "method": "leap", "approximate": True}
    table.warnings += ["=mind this", "long " * 20_000]
    table.summary |= {"peak": np.float64("nan"), "x": np.array([0.5, np.inf]), "n": np.int64(2)}
    for name, length in (("hopf_1", 3), ("fold_1", 2)):
        curve = table.groups[f"curves/{name}"] = Table()
        curve.add("c", "vertex", np.arange(length) + 0.5)
    return table


def write(path, tables=None):
    tables = tables or {"zeta": table(), "+α b": table()}
    writer.write(path, "spectrum", "game: ipd  # é\n", {"cpu": "any"}, tables)
    return path

"""Short ways to run the two commands, and an integrator that shares no code with theirs."""

import numpy as np
from scipy.integrate import solve_ivp

import qcyc


def config(game="ipd", rule="moran", **parameters):
    sections = {key: parameters.pop(key) for key in ("follow", "grid", "near") if key in parameters}
    game = {"payoffs": game} if isinstance(game, list) else game
    return {"game": game, "rule": rule, "parameters": parameters, **sections}


def skyrms_game(a):
    """Its cycle doubles again and again as `a` grows, until the orbits are chaotic."""
    return [[-1, -1, -10, 1000], [-1.5, -1, -1, 1000], [a, 0.5, 0, -1000], [0, 0, 0, 0]]


def span(low, high, points, scale="log"):
    return {"from": low, "to": high, "points": points, "scale": scale}


def fixedpoints(*args, **keys):
    return qcyc.fixedpoints(config(*args, **keys), jobs=1)


def phasediagram(*args, **keys):
    return qcyc.phasediagram(config(*args, **keys), jobs=1)


def only(result):
    """The dataset and the warnings of a result's one case."""
    (name,) = result
    return result[name], result.summary[name]["warnings"]


def points(game, rule="fermi", **keys):
    """The dataset and the warnings of `fixedpoints`, with no search for cycles."""
    job = config(game, rule, **keys) | {"fixedpoints": {"cycles": False}}
    return only(qcyc.fixedpoints(job, jobs=1))


def located(data, kind):
    return data.bifurcation_value.values[data.bifurcation_kind.values == kind].tolist()


def phase_names(data):
    return np.array(data.phase.attrs["flag_meanings"].split())[data.phase.values]


def integrate(kinetics, start, duration, **options):
    """In the logarithms of the shares, which keeps the rare ones accurate."""

    def rate(_, y):
        x = np.exp(np.maximum(y - y.max(), -300))  # an extinct share would give 0/0
        x /= x.sum()
        return kinetics.flow(x) / x

    path = solve_ivp(rate, (0, duration), np.log(start), "LSODA", rtol=1e-9, atol=1e-10, **options)
    x = np.exp(path.y.T - path.y.max(axis=0)[:, None])
    return x / x.sum(axis=1, keepdims=True)

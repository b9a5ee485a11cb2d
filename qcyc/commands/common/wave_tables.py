"""How the waves of a graph, and their growth, are laid out in a result and printed."""

from __future__ import annotations

import numpy as np

from qcyc.commands.common.facts import add_facts
from qcyc.model.waves import Waves
from qcyc.noise.wave_noise import WaveNoise
from qcyc.results.table import Table

BY_WAVE = ("wave", "strategy")
BY_WAVE_AND_FREQUENCY = ("wave", "omega", "strategy")


def add_waves(table: Table, waves: Waves) -> None:
    """The graph, and the dimension `wave`."""
    add_facts(table, graph=waves.graph.kind, demes=waves.graph.demes)
    table.add("laplacian", "wave", waves.laplacian, long_name="eigenvalue κ of the Laplacian")
    table.add("multiplicity", "wave", waves.multiplicity, long_name="eigenvectors with this κ")
    if waves.wavenumber is not None:
        table.add("wavenumber", "wave", waves.wavenumber, units="radian per deme")
    table.shared |= {"laplacian", "multiplicity", "wavenumber"} & table.variables.keys()
    if (parts := waves.multiplicity[0]) > 1:
        table.warnings.append(
            f"the edges leave the demes in {parts} separate groups, each of which has its own "
            "wave with κ = 0"
        )


def add_growth(table: Table, theory: WaveNoise) -> None:
    """Each wave's growth rate and frequency, and its structure factor or else NaN."""
    leading, meaning = theory.leading, "variance of ξ in each wave, in the linear theory"
    table.add("growth_rate", "wave", leading.real, long_name="real part of the leading eigenvalue")
    table.add("frequency", "wave", leading.imag, long_name="its imaginary part")
    unknown = np.full((len(leading), len(theory.x)), np.nan)
    variance = theory.structure_factor if theory.is_stable else unknown
    table.add("structure_factor", BY_WAVE, variance, long_name=meaning)

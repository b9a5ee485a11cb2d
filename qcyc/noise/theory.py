"""The former home of `LinearNoise`."""

from qcyc.noise.linear_noise import LinearNoise

__all__ = ["LinearNoise"]

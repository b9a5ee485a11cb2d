"""Orbits of the flow: the integrator, paths and Poincaré maps."""

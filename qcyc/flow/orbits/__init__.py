"""Orbits of the flow: the integrator, paths and Poincaré maps.

The integrator    integrator leads; stepper, explicit, implicit
Paths             paths, mean_path, standstill, schedule; rounds for a map; uncompiled in numpy
Return maps       field leads; poincare, chart
"""

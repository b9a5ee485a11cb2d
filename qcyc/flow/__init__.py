"""The deterministic flow of the infinite population.

Each subpackage imports only those before it: `orbits`, `equilibria`, `periodic`, `continuation`.
M is the number of strategies over all populations, and d the dimension of the state space.
"""

"""The master equation of a small population: stationary law, fixation and spectrum."""

"""The master equation of a small population: stationary law, spectrum, fixation, first passage."""

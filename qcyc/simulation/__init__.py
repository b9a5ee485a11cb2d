"""Runs of the finite population: exact, or by leaps."""

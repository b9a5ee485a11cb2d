"""Limit cycles of one model: shooting, Floquet multipliers and the search for attractors."""

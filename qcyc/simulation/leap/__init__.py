"""Approximate simulation by midpoint tau-leaping."""

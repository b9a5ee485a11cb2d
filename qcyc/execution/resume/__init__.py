"""Saved progress, from which an interrupted job carries on."""

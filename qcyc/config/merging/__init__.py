"""Overrides and cases: from one tree to a whole config for each case, and back to text."""

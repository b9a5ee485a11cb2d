"""Exact simulation in batches: of the order of √N events in one step."""

"""Exact simulation event by event, with one run in each SIMD lane."""

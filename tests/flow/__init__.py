"""Tests of the deterministic flow, through `fixedpoints` and `phasediagram`."""

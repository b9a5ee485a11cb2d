"""The deterministic flow: fixed points, their branches, limit cycles and phases."""

"""Runs a job's tasks on cores or a cluster, shows their progress and saves it."""

"""Pools of workers: this process, local processes, or a Dask cluster."""

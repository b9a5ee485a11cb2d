"""qcyc beside other libraries on the same problems: `python -m benchmarks.peers`."""

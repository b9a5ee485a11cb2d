"""Linear algebra for large sparse generators, over any range of magnitudes."""

"""Fixed points of one model: Newton's method from many starts, stability and basins."""

"""Fixed points, cycles and bifurcations, followed as parameters vary."""

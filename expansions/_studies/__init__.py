"""Studies that ask many questions of a network: bounds, sweeps and searches."""

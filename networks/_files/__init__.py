"""Model files: TOML and GraphML, and networkx graphs."""

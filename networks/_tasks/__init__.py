"""The tasks of a model: their graph, their critical paths, and the matrices that chain them."""

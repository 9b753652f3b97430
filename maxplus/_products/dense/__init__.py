"""Products and closures of dense arrays in which ε is −inf."""

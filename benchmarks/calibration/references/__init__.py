"""True values, found from the rules of a network. Nothing here calls the library."""

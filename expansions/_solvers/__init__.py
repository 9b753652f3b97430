"""One module for each way to get a value, and the choice between them."""

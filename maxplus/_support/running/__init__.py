"""How work is run: compilation and its cache, threads, workers and progress."""

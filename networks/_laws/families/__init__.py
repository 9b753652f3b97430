"""The kinds of law, one class for each."""

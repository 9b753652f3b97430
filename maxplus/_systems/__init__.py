"""Linear systems and their step responses."""

"""Random draws from laws, for both simulators."""

"""From text, numbers and scipy distributions to a law."""

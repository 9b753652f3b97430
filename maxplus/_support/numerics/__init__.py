"""Numerical methods that know nothing of (max,+) or of queues."""

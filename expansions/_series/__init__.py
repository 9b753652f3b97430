"""The series in the arrival rate: exact and sampled coefficients, and resummation."""

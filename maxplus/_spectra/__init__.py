"""Eigenproblems, cycle ratios and Lyapunov exponents."""

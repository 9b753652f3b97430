"""The polynomials p_k and q_k, exactly and on many rows of floats."""

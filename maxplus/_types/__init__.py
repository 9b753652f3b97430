"""`Scalar` and `Matrix`, their display, and the products that users call."""

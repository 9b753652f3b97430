"""Sums and products of checked data, with their dense and sparse kernels."""

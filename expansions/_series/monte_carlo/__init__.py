"""Coefficients of the series in λ by sampling, for any service laws."""

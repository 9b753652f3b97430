"""Coefficients of the series in λ by sampling, for any service laws."""

from .estimate import SampledCoefficients, sampled_coefficients

__all__ = ["SampledCoefficients", "sampled_coefficients"]

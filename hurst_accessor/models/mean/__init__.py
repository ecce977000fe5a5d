"""The mean of a series: a polynomial, cycles, breaks and covariates."""

"""Importing this module registers the library's stand-ins for compiled plugins."""

from mcstudio.stats import (  # noqa: F401
    bootstrapping_standin,
    classical_kernels,
    permutation_kernels,
    quantiles_kernels,
    series_kernels,
    variates_kernels,
)

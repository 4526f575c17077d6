"""Importing this module registers the library's stand-ins for compiled plugins."""

from mcstudio.stats import bootstrapping_standin, permutation_kernels, series_kernels

__all__ = ["bootstrapping_standin", "permutation_kernels", "series_kernels"]

"""Importing this module registers every stand-in."""

from mcstudio.standins import association, ordering, reductions, scalar_math

__all__ = ["association", "ordering", "reductions", "scalar_math"]

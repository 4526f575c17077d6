"""Replications summarised, stored, tabulated and exported."""

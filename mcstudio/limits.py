"""Sizes past which input is refused, before anything large is allocated."""

FACTORS = 32
DESIGN_POINTS = 100_000
REPLICATIONS = 10**12
OUTPUTS = 1_000
WORKERS = 1_024
STRATA = 1_000
SOURCE_BYTES = 1_000_000
DATA_BYTES = 1_000_000_000

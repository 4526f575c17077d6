"""Machine code: cached kernels, vector lanes and the memory pool. Nothing here knows statistics."""

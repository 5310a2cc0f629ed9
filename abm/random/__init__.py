"""Random numbers: keyed streams, exact samplers, and rounding to whole animals."""

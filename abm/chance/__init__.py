"""Uncertainty and environmental variation in the parameters."""

"""Commands that run the animals, or open a run."""

"""From a species' description to its states, the steps of its year and its start."""

"""Writing a scenario from what a user already has."""

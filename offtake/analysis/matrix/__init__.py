"""The matrix model of a scenario, as users read it."""

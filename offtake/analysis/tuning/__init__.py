"""The value of a parameter at which a summary figure meets a target."""

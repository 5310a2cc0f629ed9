"""The default engine: each animal is a row in NumPy columns, and draws its own fate in a kernel."""

"""Following a simulation, and holding all that happens in it against the mathematics."""

"""One variant through the years: the loop, the manager's place in it, and theory's."""

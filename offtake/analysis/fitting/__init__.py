"""From priors and counts to a posterior, on the expected trajectory."""

"""Commands that work an answer out with no simulation."""

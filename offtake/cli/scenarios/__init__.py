"""Commands that list, print and write scenarios."""

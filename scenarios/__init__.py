"""A study: the scenario language, the shipped library, the yearly loop and stored results."""

"""The arithmetic that users write, and the parameters that it reads."""

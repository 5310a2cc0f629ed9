"""What animals do: the life cycle, the engines that step it, and the matrix oracle."""

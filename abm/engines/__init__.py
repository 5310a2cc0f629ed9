"""The three engines that step the animals, and the books that they keep."""

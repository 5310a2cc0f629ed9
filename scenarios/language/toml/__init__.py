"""A scenario as text: its syntax, its comments, and changing one text by another."""

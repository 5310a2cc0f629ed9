"""The public functions that simulate, and the objects that they return."""

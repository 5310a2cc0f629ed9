"""A run's figures, written out as tables. The terminal and the report share them."""

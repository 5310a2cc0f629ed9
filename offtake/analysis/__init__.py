"""From tables and scenarios to numbers. Nothing here draws or prints."""

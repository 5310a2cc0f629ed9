"""Which uncertain parameter matters most."""

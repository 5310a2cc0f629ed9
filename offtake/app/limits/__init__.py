"""“Catch limit”: the catch limit and PBR, from a user's catches and surveys."""

"""What a run shows, over its replicates."""

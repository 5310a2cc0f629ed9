"""What a run leaves: batches, their tables, and the folder that stores them."""

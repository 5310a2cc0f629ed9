"""Results on disk. `docs/reference/results.md` describes the folder."""

"""Results on disk. `docs/results.md` describes the folder."""

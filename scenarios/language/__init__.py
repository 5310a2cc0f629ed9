"""The scenario file: its schema, loading, variants, messages and warnings."""

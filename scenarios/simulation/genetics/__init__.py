"""Genes in a run: measuring them, their theory, and what a manager learns from samples."""

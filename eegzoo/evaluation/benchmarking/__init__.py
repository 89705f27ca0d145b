"""Resumable grids of models, folds and seeds, and their output files."""

"""Synthetic benchmark series, one generator per file."""

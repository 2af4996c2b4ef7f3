"""Synthetic benchmark series, one to a file."""

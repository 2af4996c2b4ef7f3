"""Saved networks: their file format, and running them on new data."""

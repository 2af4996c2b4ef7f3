"""Saved networks: what they hold besides weights, and running them on new data."""

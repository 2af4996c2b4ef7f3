"""Classifying single columns, and parsing them as numbers or labels."""

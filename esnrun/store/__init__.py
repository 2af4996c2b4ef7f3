"""A run's folder on disk, which the runner writes and the report reads."""

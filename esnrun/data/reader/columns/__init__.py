"""One column of cells as numbers, or as words."""

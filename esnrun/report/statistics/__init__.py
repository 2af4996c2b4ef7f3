"""Statistics over trials: estimates with confidence intervals, significance tests, and comparisons of models."""

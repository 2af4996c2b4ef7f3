"""A run compared with the paper that it reproduces: the published results and claims, and our verdicts."""

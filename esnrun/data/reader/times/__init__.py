"""Which columns tell the time, what they say, and the order in which that puts the rows."""

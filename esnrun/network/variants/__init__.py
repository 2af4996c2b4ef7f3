"""Published variants of the echo state network, one paper in each file."""

"""Linear algebra for least squares: accumulators over blocks of rows, tiled factorisations, and whitening."""

"""What the compiled loops run on: Numba, threads, memory, short vectors and BLAS."""

"""Memory, vector loops, and the only calls to BLAS and LAPACK."""

"""Compiles kernels with numba. No other folder imports numba."""

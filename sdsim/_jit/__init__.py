"""Numba support: a vector type, and compilation with a safe cache."""

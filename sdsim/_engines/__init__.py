"""Random numbers, simulation kernels and the runner."""

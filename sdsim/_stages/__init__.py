"""Two-stage designs, simulated and real."""

"""Slow and plain twins of the product, which share no algebra with it."""

"""Power by integration (docs/exact.md)."""

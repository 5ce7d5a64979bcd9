"""Judging a real study."""

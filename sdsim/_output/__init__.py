"""Rows and numbers as text, JSON, files and plots."""

"""Regulatory settings and decision rules."""

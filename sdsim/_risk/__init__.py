"""The consumer risk, and the levels that control it."""

"""From flags to calls of the public API."""

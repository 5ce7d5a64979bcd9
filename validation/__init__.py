"""The validation harness. It sees sdsim only through its public API."""

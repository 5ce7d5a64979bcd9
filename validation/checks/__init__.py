"""One module for each named check. Each has `run(context)`, which gives a `Page`."""
